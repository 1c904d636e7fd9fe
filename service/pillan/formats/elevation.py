"""Read a GeoTIFF of the ground's height, in any projection, into local kilometres."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import minimum_filter

from pillan.formats.textfile import read_bytes
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from pillan.science.location.terrain import Relief

_MAX_CELLS_ACROSS = 1200
_HEIGHTS_M = (-11_000, 9_000)
_UNFLAGGED_VOID = -9999
_FEET = {"ft", "foot", "feet", "us survey foot"}


def read_relief(path: Path, frame: LocalFrame, radius_km: float, *, lowest: bool = True) -> Relief:
    """Return what the file covers within `radius_km` of the frame's centre, east and north.

    Each cell takes the lowest ground near it, so that no point below it is in the air.
    Without `lowest` it takes its mean height.
    """
    import rasterio  # slow to import, and most commands have no use for it

    if read_bytes(path, first=2, unpack=False) not in (b"II", b"MM"):
        raise InputError(f"{path} is not a GeoTIFF file.")
    try:
        with warnings.catch_warnings(), rasterio.Env():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as source:
                return _relief(path, source, frame, radius_km, lowest)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError):
        raise InputError(f"{path} is a damaged or incomplete GeoTIFF file.") from None


def _relief(path: Path, source: Any, frame: LocalFrame, radius_km: float, lowest: bool) -> Relief:
    from rasterio import Affine, band, warp

    if source.crs is None or source.transform.is_identity:
        raise InputError(f"{path} does not say where it lies: save it with its projection.")
    if source.count > 2:
        raise InputError(f"{path} is a picture of {source.count} bands, and not a grid of heights.")
    local = f"+proj=aeqd +lat_0={frame.latitude} +lon_0={frame.longitude} +datum=WGS84 +units=m"
    # The volcano's square is taken to the file's cells, since a wide file has no bounds in ours.
    across = np.linspace(-radius_km, radius_km, 201)
    east, north = (each.ravel() for each in np.meshgrid(across, across))
    column, row = _cells(source, frame, np.column_stack([east, north]))
    with np.errstate(invalid="ignore"):
        cells_per_km = np.nanmedian(np.hypot(np.diff(column), np.diff(row))) / (radius_km / 100)
    inside = (column >= 0) & (column <= source.width) & (row >= 0) & (row <= source.height)
    if not inside.any():
        raise InputError(
            f"{path} covers no ground within {radius_km:.3g} km of {frame.latitude:.3f}, "
            f"{frame.longitude:.3f}: see whether latitude and longitude are swapped."
        )
    margin_km = radius_km / 50
    west, south = east[inside].min() - margin_km, north[inside].min() - margin_km
    size_km = np.array([north[inside].max() - south, east[inside].max() - west]) + margin_km
    cell_km = float(max(1 / cells_per_km, size_km.max() / _MAX_CELLS_ACROSS))
    heights = np.full(np.ceil(size_km / cell_km).astype(int), np.nan)
    top_m = 1000 * (south + len(heights) * cell_km)
    warp.reproject(
        band(source, 1),
        heights,
        dst_transform=Affine(1000 * cell_km, 0, 1000 * west, 0, -1000 * cell_km, top_m),
        dst_crs=local,
        dst_nodata=np.nan,
        resampling=warp.Resampling.min if lowest else warp.Resampling.average,
    )
    heights[heights == _UNFLAGGED_VOID] = np.nan
    heights = heights[::-1] * source.scales[0] + source.offsets[0]
    heights *= 0.3048 if (source.units[0] or "").lower() in _FEET else 1
    known = heights > _HEIGHTS_M[0]
    if not known.any():
        raise InputError(f"{path} holds no heights near the volcano.")
    if heights[known].max() > _HEIGHTS_M[1]:
        raise InputError(
            f"{path} has heights up to {heights[known].max():,.0f}, which cannot be metres."
        )
    kept = minimum_filter(np.where(known, heights, np.inf), 3 if lowest else 1)
    return Relief(float(west), float(south), cell_km, np.where(np.isfinite(kept), kept, np.nan))


def _cells(source: Any, frame: LocalFrame, points: Any) -> Any:
    """Return the file's column and row at each point, or NaN beyond its projection."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    latitude, longitude = frame.to_degrees(points)
    if source.crs.is_geographic and source.bounds.right > 180:
        longitude %= 360
    try:
        to_file = Transformer.from_crs("EPSG:4326", source.crs.to_wkt(), always_xy=True)
    except ProjError:
        raise InputError(f"{source.name} has a projection that is not tied to the Earth.") from None
    x, y = np.nan_to_num(to_file.transform(longitude, latitude), posinf=np.nan, neginf=np.nan)
    a, b, c, d, e, f = (~source.transform)[:6]
    return a * x + b * y + c, d * x + e * y + f
