"""The Python API. Each call parses its arguments, calls what the command calls, and presents.

A call imports what it needs when it runs, so that a listing does not wait for SciPy or Numba.
"""

from pillan.api.plots import plot_inversion, plot_scaling
from pillan.api.project import OpenProject, open_project
from pillan.api.without_project import classify, relocate_hypodd

__all__ = [
    "OpenProject",
    "classify",
    "open_project",
    "plot_inversion",
    "plot_scaling",
    "relocate_hypodd",
]
