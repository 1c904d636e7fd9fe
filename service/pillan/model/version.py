"""The version, apart from the package's top, which leads to the Python API."""

__version__ = "0.1.0"
