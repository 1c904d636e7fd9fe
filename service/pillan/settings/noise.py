"""The `[dvv]` tables: noise correlations, and the velocity change measured on them."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from pillan.model.noise import NETWORK, is_auto
from pillan.model.time import FIRST_YEAR, LAST_YEAR
from pillan.settings.base import Band, Correlation, Section

_MAX_LAG_S, _MAX_HZ = 1000, 100
_SHAPES_VALUES = {"min_coverage", "reference", "reference_days", "stack_days", "max_clock_s"}


def _lag_window(lag_s: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= lag_s[0] < lag_s[1] <= _MAX_LAG_S:
        raise ValueError(f"should be [start, end] with 0 <= start < end <= {_MAX_LAG_S}")
    return lag_s


Lags = Annotated[tuple[float, float], AfterValidator(_lag_window)]


class StretchSettings(Section):
    """Stretching of the cross-correlations between stations."""

    enabled: bool = True
    """Whether they are measured, and count in the network's series."""
    band_hz: Band = (0.3, 6.0)
    """Pass band."""
    lag_s: Lags = (5.0, 10.0)
    """Lag window, on both sides of zero. It should begin after the direct waves."""
    min_correlation: Correlation = 0.8
    """A day is accepted if, once stretched, the reference fits it this well."""
    max_change_percent: float = Field(3.0, ge=0.1, le=10)
    """Bound of the search."""

    @model_validator(mode="after")
    def _window_holds_a_wave(self) -> Self:
        if self.band_hz[1] > _MAX_HZ:
            raise ValueError(f"band_hz should end at {_MAX_HZ} Hz or below")
        if (self.lag_s[1] - self.lag_s[0]) * self.band_hz[1] < 1:
            raise ValueError(
                f"lag_s should span at least one period of band_hz, {1 / self.band_hz[1]:.3g} s"
            )
        return self


class AutoStretchSettings(StretchSettings):
    """Stretching of each station's autocorrelation."""

    band_hz: Band = (4.0, 6.0)
    """Pass band."""
    lag_s: Lags = (5.0, 7.0)
    """Lag window."""
    max_change_percent: float = Field(1.5, ge=0.1, le=10)
    """Bound of the search. In a narrow band a wide one skips cycles."""


class DvvSettings(Section):
    """Daily velocity change from ambient noise. A change of `rate_hz`, `keep_hz`, `max_lag_s` or
    `whiten` has the archive correlated again; the others need only the stored functions."""

    enabled: bool = True
    """Whether the archive's vertical channels are correlated."""
    rate_hz: int = Field(50, ge=2, le=200)
    """Sample rate of the correlations."""
    keep_hz: Band = (0.2, 10.0)
    """Band that is kept before one-bit normalisation. The measured bands must lie within it."""
    max_lag_s: float = Field(60.0, ge=5, le=_MAX_LAG_S)
    """Length of the stored functions on either side of zero."""
    whiten: bool = True
    """Flatten the spectrum first. Otherwise the microseism decides the one bit."""
    min_coverage: float = Field(0.5, ge=0, le=1)
    """A day is accepted if both stations have data for this share of it."""
    reference: tuple[date, date] | None = None
    """First and last day of the reference period, as `["2024-01-01", "2024-03-31"]`."""
    reference_days: int = Field(30, ge=1, le=1000)
    """Without `reference`, each pair's first this many days are its reference."""
    stack_days: int = Field(1, ge=1, le=365)
    """Measure the mean of the last this many days, which is steadier and later."""
    max_clock_s: float = Field(1.0, ge=0, le=10)
    """Bound of the search for a clock error."""
    cross: StretchSettings = StretchSettings()
    auto: AutoStretchSettings = AutoStretchSettings()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.reference and self.reference[0] > self.reference[1]:
            raise ValueError("reference should be [first day, last day]")
        if any(not FIRST_YEAR <= each.year <= LAST_YEAR for each in self.reference or ()):
            raise ValueError(f"reference should lie between {FIRST_YEAR} and {LAST_YEAR}")
        if not 0.01 <= self.keep_hz[0] < 0.4 * self.rate_hz:
            raise ValueError("keep_hz should begin between 0.01 Hz and 0.4 of rate_hz")
        return self

    def stretching(self, pair: str) -> StretchSettings:
        return self.auto if is_auto(pair) else self.cross

    def shaping(self, pair: str) -> dict[str, Any]:
        """Return those that a pair's values, or the network's, depend on."""
        kinds = {"cross", "auto"} if pair == NETWORK else {"auto" if is_auto(pair) else "cross"}
        return {"dvv": self.model_dump(mode="json", include=_SHAPES_VALUES | kinds)}
