"""What a map of a volcano is drawn on: its stations, summit, relief and ice."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from typing_extensions import TypedDict

from pillan.formats.elevation import read_relief
from pillan.formats.glaciers import read_glaciers
from pillan.location.earth import frame_of, placed_stations
from pillan.location.site import Site
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.queries.columns import spread, whole_numbers
from pillan.science.location.frame import LocalFrame
from pillan.science.location.search import RejectedError
from pillan.settings.project import Volcano

_CELLS, _RING_POINTS, _USUAL_RADIUS_KM = 128, 400, 10.0


class Place(TypedDict):
    id: str
    latitude: float | None
    longitude: float | None
    elevation_m: float | None


class ReliefGrid(TypedDict):
    latitudes: list[float]
    """Of the rows, from south to north."""
    longitudes: list[float]
    """Of the columns, from west to east. They pass 180 where the grid does."""
    heights_m: list[list[int | None]]


class Outline(TypedDict):
    name: str | None
    rings: list[list[list[float]]]
    """[longitude, latitude], as in GeoJSON: the outline and then its holes."""


class VolcanoMap(TypedDict):
    volcano: str
    centre: Place | None
    radius_km: float
    """Half the width of the square in which sources are sought."""
    deep_km: float
    summit: Place | None
    stations: list[Place]
    relief: ReliefGrid | None
    glaciers: list[Outline]
    problems: list[str]


def volcano_map(volcano: Volcano) -> VolcanoMap:
    """A file that cannot be read is named among `problems`, and the rest is still given."""
    settings, frame = volcano.settings, frame_of(volcano)
    files, summit = settings.location, settings.summit
    found: VolcanoMap = {
        "volcano": volcano.id,
        "centre": _place("centre", frame.latitude, frame.longitude) if frame else None,
        "radius_km": files.radius_km or _USUAL_RADIUS_KM,
        "deep_km": files.deep_km,
        "summit": _place("summit", *summit, settings.summit_elevation_m) if summit else None,
        "stations": [
            _place(s.id, s.latitude, s.longitude, s.elevation_m) for s in placed_stations(volcano)
        ],
        "relief": None,
        "glaciers": [],
        "problems": [],
    }
    try:
        found["radius_km"] = round(Site.of(volcano).radius_km, 3)
    except RejectedError as error:
        found["problems"].append(str(error))
    try:
        if frame and files.dem:
            found["relief"] = _relief_grid(files.dem, frame, found["radius_km"])
    except InputError as error:
        found["problems"].append(str(error))
    try:
        if frame and files.glaciers:
            found["glaciers"] = _outlines(files.glaciers, frame, found["radius_km"])
    except InputError as error:
        found["problems"].append(str(error))
    return found


def _place(
    name: str, latitude: float | None, longitude: float | None, elevation_m: float | None = None
) -> Place:
    return {"id": name, "latitude": latitude, "longitude": longitude, "elevation_m": elevation_m}


@lru_cache(64)
def _relief_grid(path: Path, frame: LocalFrame, radius_km: float) -> ReliefGrid:
    relief = read_relief(path, frame, radius_km)
    rows, columns = relief.heights_m.shape
    corner = np.array([relief.west_km, relief.south_km])
    (south, north), (west, east) = frame.to_degrees(
        [corner, corner + relief.cell_km * np.array([columns, rows])]
    )
    latitudes = np.linspace(south, north, _CELLS)
    longitudes = np.linspace(west, west + (east - west) % 360, _CELLS)
    heights = relief.height_m(frame.to_km(latitudes[:, None], longitudes))
    return {
        "latitudes": latitudes.round(6).tolist(),
        "longitudes": longitudes.round(6).tolist(),
        "heights_m": [whole_numbers(row) for row in heights],
    }


@lru_cache(64)
def _outlines(path: Path, frame: LocalFrame, radius_km: float) -> list[Outline]:
    def thinned(ring: Floats) -> list[list[float]]:
        kept = ring[spread(len(ring), _RING_POINTS)]
        degrees: list[list[float]] = np.column_stack(frame.to_degrees(kept)[::-1]).round(5).tolist()
        return degrees

    return [
        {"name": each.name, "rings": [thinned(ring) for ring in each.rings]}
        for each in read_glaciers(path, frame)
        if each.distance_km(np.zeros(2)) <= 2 * radius_km
    ]
