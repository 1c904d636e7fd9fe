"""Green's functions, moment tensors and scaling laws."""

from typing import TYPE_CHECKING

import pandas as pd

from pillan.api.arguments import (
    Count,
    FilePath,
    Names,
    Time,
    checked,
    choice,
    class_text,
    name_list,
    path_of,
    time_text,
)
from pillan.api.base import REPORTER, ProjectBase
from pillan.api.frames import data_frame
from pillan.model.source import Constraint

if TYPE_CHECKING:
    from pillan.science.source.greens.library import Library


class SourceAnalyses(ProjectBase):
    @checked
    def greens(
        self,
        *,
        name: str | None = None,
        method: str = "spectral-element",
        stations: Names | None = None,
        element_m: float | None = None,
        threads: Count | None = None,
        scheduler: str | None = None,
        replace: bool = False,
    ) -> "Library":
        """Compute Green's functions for a grid of sources, store them, and return the library.

        It may take hours, as `plan_greens` tells. A library that is up to date is returned at
        once, and one that was interrupted goes on from where it was.

        Args:
            name: By default the method's.
            method: "spectral-element", or "full-space" for a quick look.
            stations: Only these.
            element_m: The width of the mesh's elements.
            threads: By default one for each core.
            scheduler: A Dask scheduler to work on, as "tcp://HOST:8786".
            replace: Replace a different library of that name.
        """
        from pillan.mechanisms.greens.building import build_library
        from pillan.mechanisms.greens.libraries import library_folder
        from pillan.mechanisms.greens.plan import plan_library

        volcano, codes = self._store.volcano, name_list(stations)
        plan = plan_library(volcano, method, codes, element_m=element_m, threads=threads)
        folder = library_folder(volcano, name or method)
        for warning in plan.warnings:
            REPORTER.warn(warning)
        return build_library(plan, folder, scheduler=scheduler, replace=replace, say=REPORTER.tell)

    @checked
    def plan_greens(
        self,
        *,
        method: str = "spectral-element",
        stations: Names | None = None,
        element_m: float | None = None,
        threads: Count | None = None,
    ) -> list[str]:
        """Return the resolution, memory and time that `greens` would have, as sentences."""
        from pillan.mechanisms.greens.plan import plan_library

        volcano, codes, lines = self._store.volcano, name_list(stations), list[str]()
        plan = plan_library(volcano, method, codes, element_m=element_m, threads=threads)
        plan.describe_with_time(lines.append)
        return lines

    @checked
    def import_greens(
        self, folder: FilePath, *, name: str | None = None, replace: bool = False
    ) -> "Library":
        """Check and copy another solver's library, and return it. It keeps its folder's name."""
        from pillan.mechanisms.greens.libraries import import_library, misplaced_stations

        library = import_library(self._store.volcano, path_of(folder), name, replace=replace)
        for warning in misplaced_stations(self._store.volcano, library):
            REPORTER.warn(warning)
        return library

    @checked
    def libraries(self) -> pd.DataFrame:
        """Return a row for each stored library of Green's functions."""
        from pillan.mechanisms.greens.queries import LibraryRow, library_rows

        return data_frame(library_rows(self._store.volcano, REPORTER.warn), LibraryRow)

    @checked
    def library(self, name: str | None = None) -> "Library":
        """Return the Green's functions of that name, or those that the settings name."""
        from pillan.mechanisms.greens.libraries import open_library

        return open_library(self._store.volcano, name)

    @checked
    def invert(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        family: int | None = None,
        members: bool = False,
        event: int | None = None,
        event_class: Names | None = None,
        constraint: Names = "full",
        forces: bool | None = None,
        without: Names | None = None,
        library: str | None = None,
    ) -> pd.DataFrame:
        """Find the place and moment tensor of an event, a family's stack, or each of many events.

        The tensors are stored, and returned as `sources` lists them. `plot.inversion` draws them.

        Args:
            family: A family's stack, or with `members` each of its events.
            event: One event.
            event_class: With `start` and `end`, it chooses many events. By default "LP".
            constraint: One or several of "full", "isotropic", "crack".
            forces: Whether to solve for single forces too. By default `inversion.forces`.
            without: Stations or channels to leave out.
            library: The Green's functions, if there are several.
        """
        from pillan.mechanisms.queries import SourceRow
        from pillan.runtime.commands.sources import invert

        self._inverted = None
        self._inverted = invert(
            self._store,
            REPORTER,
            family_id=family,
            members=members,
            event_id=event,
            classes=class_text(event_class),
            start=time_text(start),
            end=time_text(end),
            constraints=[choice(Constraint, each) for each in name_list(constraint)],
            forces=forces,
            without=name_list(without),
            library=library,
        )
        return data_frame(self._inverted.rows, SourceRow)

    @checked
    def scaling(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        family: int | None = None,
        event_class: Names | None = None,
        channel: str | None = None,
        min_amplitude: float | None = None,
    ) -> pd.DataFrame:
        """Test whether events scale like brittle failure or like a fixed resonator.

        The laws are stored, and returned as one row. `plot.scaling` draws them.

        Args:
            family: Without it the LPs, or if there are none all events.
            channel: A station or channel. By default the best vertical.
            min_amplitude: Where the m-value starts, in m/s or counts.
        """
        from pillan.mechanisms.queries import ScalingRow
        from pillan.runtime.commands.sources import scaling

        self._scaled = None
        self._scaled = scaling(
            self._store,
            REPORTER,
            family_id=family,
            classes=class_text(event_class),
            start=time_text(start),
            end=time_text(end),
            channel=channel,
            min_amplitude=min_amplitude,
        )
        return data_frame([self._scaled.row], ScalingRow)
