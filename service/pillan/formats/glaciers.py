"""Read glacier outlines from GeoJSON."""

from collections.abc import Iterator
from json import JSONDecodeError
from pathlib import Path
from typing import Any

import numpy as np

from pillan.formats.textfile import read_text
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.nesting import read_json
from pillan.science.location.frame import LocalFrame
from pillan.science.location.terrain import Glacier

_NAMES = ("name", "glac_name", "nombre", "rgi_id", "rgiid")
_MAX_DISTANCE_KM = 100


def read_glaciers(path: Path, frame: LocalFrame) -> list[Glacier]:
    """Return the polygons within 100 km of the frame's centre, so a whole inventory will do."""
    text = read_text(path)
    try:
        document = read_json(text)
        polygons = [
            (name, [_ring(each) for each in rings])
            for name, rings in _polygons(document, None)
            if rings
        ]
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}.") from None
    except JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path} is not valid GeoJSON: the JSON breaks at {place}.") from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError(f"{path} is not valid GeoJSON.") from None
    if not polygons:
        raise InputError(f"{path} holds no polygon.")
    glaciers = [
        Glacier(name, [frame.to_km(ring[:, 1], ring[:, 0])[:, :2] for ring in rings])
        for name, rings in polygons
    ]
    near = [each for each in glaciers if each.distance_km(np.zeros(2)) <= _MAX_DISTANCE_KM]
    if not near:
        raise InputError(
            f"{path} has no outline within {_MAX_DISTANCE_KM} km of the volcano: "
            "see whether latitude and longitude are swapped, since GeoJSON puts longitude first."
        )
    return near


def _polygons(node: Any, name: str | None) -> Iterator[tuple[str | None, Any]]:
    kind = node["type"]
    if kind == "Feature" and node["geometry"]:
        named = {key.lower(): each for key, each in (node.get("properties") or {}).items() if each}
        own = next((_plain(str(named[key])) for key in _NAMES if key in named), None)
        yield from _polygons(node["geometry"], own)
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for each in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _polygons(each, name)
    elif kind in ("Polygon", "MultiPolygon"):
        parts = node["coordinates"]
        yield from ((name, each) for each in ([parts] if kind == "Polygon" else parts))


def _plain(name: str) -> str | None:
    """Fixed-width exports pad a name with NULs, which no database or QuakeML file takes."""
    words = "".join(each if each.isprintable() else " " for each in name[:200]).split()
    return " ".join(words) or None


def _ring(positions: Any) -> Floats:
    ring = np.array([(each[0], each[1]) for each in positions], float)
    if len(ring) < 3:
        raise InputError("an outline has fewer than three points")
    if not (np.abs(ring) <= (360, 90)).all():
        raise InputError("its positions are not longitude and then latitude, in degrees")
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[0]])
