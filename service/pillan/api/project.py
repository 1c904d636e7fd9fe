"""`pillan.open_project`, and the object that it returns."""

import os
from pathlib import Path
from typing import Self

from pillan.api.analyses import Analyses
from pillan.api.arguments import FilePath, checked, path_or_none
from pillan.api.imports import Imports
from pillan.api.listings import Listings
from pillan.api.obspy_objects import ObspyObjects
from pillan.api.plots import Plots
from pillan.api.processing import Processing
from pillan.api.rates import RateListings
from pillan.api.sources import SourceAnalyses
from pillan.model.errors import SettingsError
from pillan.settings.load import settings_path


class OpenProject(
    Listings, RateListings, ObspyObjects, Processing, Analyses, SourceAnalyses, Imports
):
    """A project folder, with a method for each listing and analysis of the command line.

    Each call reads the database afresh, so it sees what a running service has stored. The
    settings are those of the moment when it was opened.
    """

    @property
    def plot(self) -> Plots:
        """The figures, as `project.plot.rates()`."""
        return Plots(self)

    @property
    def folder(self) -> Path:
        return self._store.project.folder

    def close(self) -> None:
        """Give back the database's connections. What calls have returned stays usable."""
        if self._open is not None:
            self._open.close()
            self._open = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = ", ".join(each.id for each in self._open.volcanoes) if self._open else "closed"
        return f"<pillan project {self._settings_file.parent}: {state}>"


@checked
def open_project(path: FilePath | None = None, volcano: str | None = None) -> OpenProject:
    """Open a project that `pillan init` has made.

    Args:
        path: Its folder or its pillan.toml. By default PILLAN_CONFIG, or else the current folder.
        volcano: One volcano's id. Without it, listings cover all of the project's volcanoes.

    Raises:
        PillanError: The root of every error that a user can mend, here and in every call.
    """
    if not (settings_file := settings_path(path_or_none(path), os.environ)).exists():
        raise SettingsError(
            f"There is no {settings_file}: give a project's folder, or make one with `pillan init`."
        )
    return OpenProject(settings_file, volcano)
