"""Read a velocity model from a table: by depth, or by latitude, longitude and depth."""

from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from pillan.formats.table import Fields, Table, read_coordinates, read_numbers, read_table
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from pillan.science.location.velocity import GridModel, LayeredModel

_FIELDS: Fields = {
    "top": "top, top depth, depth top, layer top, top of layer, techo, tope",
    "depth": "depth, z, dep, profundidad, prof",
    "vp": "vp, vp km s, p, p velocity, velocidad p, velocity, velocidad",
    "vs": "vs, vs km s, s, s velocity, velocidad s",
    "ratio": "vp vs, vp vs ratio",
    "latitude": "latitude, latitud, lat",
    "longitude": "longitude, longitud, lon, long, lng",
}
_DEPTH_UNITS = {"km": 1.0, "m": 1e-3}
# The table reader takes "km/s" for "kms", a plural of km.
_SPEED_UNITS = {"km/s": 1.0, "km": 1.0, "km s-1": 1.0, "km/sec": 1.0, "m/s": 1e-3}
_MAX_LAYERS, _MAX_DEPTHS_3D, _MAX_ACROSS = 1000, 200, 121
_MAX_DISTANCE_KM = 100


def read_velocity_model(
    path: Path, frame: LocalFrame | None, vp_vs: float = 1.73, gradient: bool | None = None
) -> LayeredModel | GridModel:
    """Read the model. A 3-D one is placed in `frame`, and `vp_vs` supplies a missing speed."""
    table = read_table(
        path,
        _FIELDS,
        lambda found: ("top" in found or "depth" in found) and ("vp" in found or "vs" in found),
        "a depth and a speed, as depth, vp, vs",
    )
    if not len(table):
        raise InputError(f"{path} holds no speeds.")
    depths = _column(table, "top" if "top" in table else "depth", _DEPTH_UNITS, (-10, 1000))
    vp, vs = _speeds(table, vp_vs)
    if "latitude" in table or "longitude" in table:
        if frame is None:
            raise InputError(f"The 3-D model {path} needs a summit or stations with coordinates.")
        return _grid(table, frame, depths, np.column_stack([vp, vs]))
    if len(table) > _MAX_LAYERS:
        raise InputError(f"{path} has more layers than the limit of {_MAX_LAYERS:,}.")
    if (rising := np.flatnonzero(np.diff(depths) < 0)).size:
        raise table.bad_row(rising[0] + 1, "the depth is less than that of the row above")
    gradient = "top" not in table if gradient is None else gradient
    return LayeredModel(tuple(depths.tolist()), tuple(vp.tolist()), tuple(vs.tolist()), gradient)


def _column(
    table: Table, field: str, units: dict[str, float] | None, within: tuple[float, float]
) -> Floats:
    values = read_numbers(table, field, units=units, within=within)
    if None in values:
        raise table.bad_row(values.index(None), f"it gives no {field}")
    return np.array(values, float)


def _speeds(table: Table, vp_vs: float) -> tuple[Floats, Floats]:
    given = {
        name: _column(table, name, _SPEED_UNITS, (0.05, 15))
        for name in ("vp", "vs")
        if name in table
    }
    ratio = _column(table, "ratio", None, (1.2, 10)) if "ratio" in table else vp_vs
    vp = given["vp"] if "vp" in given else given["vs"] * ratio
    vs = given.get("vs", vp / ratio)
    if (wrong := np.flatnonzero(vs >= vp)).size:
        raise table.bad_row(wrong[0], "vs is not less than vp, so the columns may be swapped")
    return vp, vs


def _grid(table: Table, frame: LocalFrame, depths: Floats, speeds: Floats) -> GridModel:
    """Resample each depth's nodes, which need not be regular, to a box in `frame`."""
    latitudes, longitudes = read_coordinates(table)
    if None in latitudes:
        raise table.bad_row(latitudes.index(None), "it gives no latitude and longitude")
    places = frame.to_km(np.array(latitudes, float), np.array(longitudes, float))[:, :2]
    if (away_km := np.hypot(*places.T).min()) > _MAX_DISTANCE_KM:
        raise InputError(
            f"{table.path} lies {away_km:,.0f} km from the volcano: "
            "see whether latitude and longitude are swapped."
        )
    levels = np.unique(depths)
    if not 2 <= levels.size <= _MAX_DEPTHS_3D:
        raise InputError(f"{table.path} needs nodes at 2 to {_MAX_DEPTHS_3D} common depths.")
    across = min(2 * round(np.sqrt(depths.size / levels.size)) + 1, _MAX_ACROSS)
    east, north = np.linspace(places.min(axis=0), places.max(axis=0), across).T
    wanted = tuple(np.meshgrid(east, north, indexing="ij"))
    slices = []
    for level in levels:
        nodes, values = places[depths == level], speeds[depths == level]
        if np.linalg.matrix_rank(nodes - nodes[0], tol=0.02) < 2:
            raise InputError(f"{table.path} has too few nodes at {level:g} km to span an area.")
        linear = LinearNDInterpolator(nodes, values)(wanted)
        slices.append(
            np.where(np.isnan(linear), NearestNDInterpolator(nodes, values)(wanted), linear)
        )
    vp, vs = np.moveaxis(np.stack(slices, axis=2), -1, 0)
    return GridModel((east, north, levels), vp, vs)
