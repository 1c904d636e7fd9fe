"""The `[weather]` table: where hourly weather is fetched from."""

from typing import Self

from pydantic import Field, model_validator

from pillan.settings.alerts import HttpUrl, Secret
from pillan.settings.base import Latitude, Longitude, Section


class WeatherSettings(Section):
    """Hourly weather from Open-Meteo, which is fetched once both addresses are given. Its free
    service is for non-commercial use, under CC BY 4.0."""

    archive_url: HttpUrl = None
    """Of past years. The free one is `"https://archive-api.open-meteo.com/v1/archive"`."""
    forecast_url: HttpUrl = None
    """Of the last days. The free one is `"https://api.open-meteo.com/v1/forecast"`."""
    api_key: Secret = None
    """For paid use, whose hosts begin with `customer-`."""
    position: tuple[Latitude, Longitude] | None = None
    """`[latitude, longitude]` of the place. By default the summit."""
    elevation_m: float | None = Field(None, ge=-500, le=9_000)
    """Height of the place. By default Open-Meteo takes it from a terrain model."""
    backfill_years: float = Field(10.0, ge=0, le=100)
    """How far back to fetch, if the volcano's history reaches so far."""
    every_min: float = Field(60.0, ge=5, le=1440)
    """Time between fetches."""

    @model_validator(mode="after")
    def _has_both_addresses_or_neither(self) -> Self:
        if (self.archive_url is None) != (self.forecast_url is None):
            raise ValueError("archive_url and forecast_url should be given together")
        return self
