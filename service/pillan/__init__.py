"""Real-time monitoring of volcanic earthquakes. In Python, start with `pillan.open_project`."""

from importlib import import_module
from typing import TYPE_CHECKING

from pillan.model.errors import PillanError
from pillan.model.version import __version__

__all__ = [
    "OpenProject",
    "PillanError",
    "__version__",
    "classify",
    "open_project",
    "plot_inversion",
    "plot_scaling",
    "relocate_hypodd",
]

if TYPE_CHECKING:
    from pillan.api import (
        OpenProject,
        classify,
        open_project,
        plot_inversion,
        plot_scaling,
        relocate_hypodd,
    )
else:
    # The API loads pandas and ObsPy, which the commands must not wait for.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'pillan' has no attribute {name!r}")
        return getattr(import_module("pillan.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
