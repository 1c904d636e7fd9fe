"""A daily series' correlation with the weather, as the listings on rates and on dv/v give it."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from pillan.queries.rounding import rounded
from pillan.science.rates.correlation import Correlation
from pillan.science.rates.weather_series import VARIABLES, why_lacking


class CorrelationFigures(TypedDict):
    variable: str
    days: int
    correlation: float | None
    correlation_low: float | None
    correlation_high: float | None
    lag_days: int | None
    p_value: float | None
    significant: bool
    seasonal_correlation: float | None
    raw_correlation: float | None


def for_every_variable(found: Iterable[Correlation]) -> list[Correlation]:
    """Add those that the weather lacks, each with the reason."""
    known = {each.variable: each for each in found}
    return [known.get(name, Correlation(name, 0, reason=why_lacking(name))) for name in VARIABLES]


def correlation_figures(found: Correlation) -> CorrelationFigures:
    return {
        "variable": found.variable,
        "days": found.days,
        "correlation": rounded(found.correlation, 3),
        "correlation_low": rounded(found.correlation_low, 3),
        "correlation_high": rounded(found.correlation_high, 3),
        "lag_days": found.lag_days,
        "p_value": rounded(found.p_value, 3),
        "significant": found.significant,
        "seasonal_correlation": rounded(found.seasonal_correlation, 3),
        "raw_correlation": rounded(found.raw_correlation, 3),
    }
