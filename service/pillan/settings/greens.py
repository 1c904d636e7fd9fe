"""The `[greens]` table: the source grid, the medium and the mesh of Green's functions."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pillan.settings.base import NO_EFFECT, Band, Latitude, Longitude, Section

_Row = tuple[
    Annotated[float, Field(ge=0, le=100_000)],
    Annotated[float, Field(ge=0.1, le=10)],
    Annotated[float, Field(ge=0.05, le=6)],
]


def _profile(rows: tuple[_Row, ...]) -> tuple[_Row, ...]:
    if any(lower[0] < upper[0] for upper, lower in pairwise(rows)):
        raise ValueError("should be in order of depth")
    if any(vp < 1.2 * vs for _, vp, vs in rows):
        raise ValueError("should have rows of [depth, Vp, Vs], with Vp at least 1.2 times Vs")
    return rows


def _within_reach(band_hz: tuple[float, float]) -> tuple[float, float]:
    if band_hz[0] < 0.01 or band_hz[1] > min(50, 100 * band_hz[0]):
        raise ValueError("should lie between 0.01 and 50 Hz, and span two decades at most")
    return band_hz


class GreensSettings(Section):
    """Green's functions. They need the stations' coordinates, and take `location.dem`."""

    path: Annotated[Path, NO_EFFECT] = Path("data/greens")
    """Folder of the libraries, with one folder in it for each volcano."""
    library: Annotated[str | None, NO_EFFECT] = None
    """The library that `pillan invert` takes, where there are several."""
    band_hz: Annotated[Band, AfterValidator(_within_reach)] = (0.3, 1.3)
    """The band in which the functions must hold."""
    centre: tuple[Latitude, Longitude] | None = None
    """`[latitude, longitude]` of the source grid's middle. By default the summit."""
    fine_spacing_m: float = Field(80.0, ge=1, le=10_000)
    """Distance between the sources near the centre."""
    fine_half_width_m: float = Field(400.0, ge=0, le=50_000)
    """How far the fine grid reaches to each side of the centre."""
    fine_depth_m: float = Field(640.0, ge=0, le=50_000)
    """How far it reaches below the ground at the centre."""
    spacing_m: float = Field(200.0, ge=1, le=10_000)
    """Distance between the sources beyond the fine grid."""
    half_width_m: float = Field(2000.0, ge=0, le=50_000)
    """How far the coarse grid reaches to each side of the centre."""
    depth_m: float = Field(2000.0, ge=0, le=50_000)
    """How far it reaches below the ground at the centre."""
    cover_m: float = Field(20.0, ge=1, le=50_000)
    """Least depth of a source below the ground above it."""
    max_distance_km: float = Field(10.0, gt=0, le=100)
    """Stations farther from the centre are left out, since the mesh must reach them."""
    model: Literal["profile", "location", "both"] | None = None
    """Where speeds come from: `profile`, the model of `[location]`, or the first over the second.
    By default `profile`, unless that is empty and `location.velocity_model` is set."""
    profile: Annotated[tuple[_Row, ...], AfterValidator(_profile)] = Field((), max_length=100)
    """Rows of `[metres below the ground, Vp, Vs in km/s]`. Speed is linear between them, and a
    depth given twice is a step. Without rows it is Turrialba's,
    `[[0, 1.039, 0.6], [100, 2.3, 1.328]]`."""
    points_per_wavelength: float = Field(9.0, ge=1, le=100)
    """Nodes in the shortest S wavelength. The cost rises with up to the fourth power."""
    element_m: float | None = Field(None, ge=1, le=10_000)
    """Width of the elements, in place of `points_per_wavelength`."""
    duration_s: float | None = Field(None, ge=0.1, le=3600)
    """How long the solver follows the waves. By default until the slowest has passed."""
    friction: float = Field(0.0, ge=0, le=1)
    """Calms the absorbing layers where soft rock on hard makes them unstable. It costs accuracy."""
    max_memory_gb: Annotated[float | None, NO_EFFECT] = Field(None, gt=0)
    """A larger mesh is refused. By default, three quarters of what is free."""
