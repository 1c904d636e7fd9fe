"""The `[location]` table: the volcano's models, and the search for a source."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from pillan.settings.base import NO_EFFECT, Band, Correlation, Section

Speed = Annotated[float, Field(ge=0.1, le=10)]


class LocationSettings(Section):
    """Locations. They need the stations' coordinates."""

    enabled: Annotated[bool, NO_EFFECT] = True
    """Whether a job locates new events and growing families. `pillan locate` works without."""
    vs_km_s: Speed = 2.5
    """S-wave speed of the uniform model, which is used without a `velocity_model`."""
    vp_vs: float = Field(1.73, ge=1.2, le=4)
    """Ratio of P to S speed, in the uniform model and in a file that gives only one."""
    velocity_model: Path | None = None
    """Table of `depth` or `top` (km below sea level), `vp` and `vs`. With `latitude` and
    `longitude` too, it is a 3-D model."""
    layers: Literal["constant", "gradient"] | None = None
    """Whether a layered model's speed holds down to the next row, or is linear between rows.
    By default a `top` column means the first, and a `depth` column the second."""
    dem: Path | None = None
    """GeoTIFF of the ground's height in metres, in any projection. It may cover only a part."""
    glaciers: Path | None = None
    """GeoJSON file of glacier outlines."""
    cache: Annotated[Path, NO_EFFECT] = Path("data/travel-times")
    """Folder for travel-time tables. It may be emptied at any time."""
    method: Literal["auto", "picks", "envelope"] = "auto"
    """`auto` takes picks where enough onsets are sharp, and otherwise envelopes."""
    radius_km: float | None = Field(None, ge=0.5, le=200)
    """Half the width of the grid. By default it reaches a little past the stations."""
    envelope_depth_km: float = Field(5.0, ge=0.5, le=100)
    """How far below the summit envelope locations are sought."""
    pick_depth_km: float = Field(40.0, ge=0.5, le=200)
    """How far below the summit pick locations are sought."""
    band_hz: Band = (1.0, 10.0)
    """Pass band of the envelopes."""
    pick_band_hz: Band = (2.0, 16.0)
    """Pass band of the picker."""
    smoothing_hz: float | None = Field(None, ge=0.01, le=10)
    """Low-pass corner of the envelopes. By default it follows the length of the signal."""
    min_correlation: Correlation = 0.5
    """A pair of stations counts if its envelopes correlate better than this."""
    min_stations: int = Field(4, ge=3, le=100)
    """Fewest stations for a location. With three, no error can be had from envelopes."""
    max_error_km: float = Field(5.0, gt=0)
    """A location whose horizontal error is larger is rejected."""
    min_family_size: Annotated[int, NO_EFFECT] = Field(30, ge=2)
    """The job locates a family's stack from this many events on."""
    trial_vs_km_s: tuple[Speed, ...] = Field((1.25, 2.0, 3.0), max_length=10)
    """An envelope location reports how far it moves at each of these uniform speeds."""
    deep_km: Annotated[float, NO_EFFECT] = Field(10.0, ge=-9, le=200)
    """An LP event at this depth below sea level, or deeper, is a deep LP."""
