"""Real-time monitoring of volcanic earthquakes."""

__version__ = "0.1.0"
