"""The rows of `pillan greens`: a volcano's libraries of Green's functions."""

from collections.abc import Callable, Iterator
from typing import TypedDict

from pillan.mechanisms.greens.libraries import library_names, misplaced_stations, open_library
from pillan.model.errors import InputError
from pillan.science.source.greens.library import Library
from pillan.settings.project import Volcano


class LibraryRow(TypedDict):
    name: str
    method: str
    sources: int
    stations: int
    low_hz: float
    high_hz: float
    length_s: float


def library_rows(volcano: Volcano, warn: Callable[[str], None]) -> Iterator[LibraryRow]:
    """A library that cannot be read is named in a warning, and has no row."""
    for name in library_names(volcano):
        try:
            yield library_row(volcano, open_library(volcano, name), warn)
        except InputError as error:
            warn(str(error))


def library_row(volcano: Volcano, library: Library, warn: Callable[[str], None]) -> LibraryRow:
    for warning in misplaced_stations(volcano, library):
        warn(warning)
    return {
        "name": library.name,
        "method": library.method,
        "sources": len(library.points_m),
        "stations": len(library.stations_m),
        "low_hz": library.band_hz[0],
        "high_hz": library.band_hz[1],
        "length_s": round(float(library.sampling.times_s[-1]), 2),
    }
