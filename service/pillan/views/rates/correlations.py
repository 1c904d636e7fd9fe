"""The `correlate` listing: the daily rate against each weather variable."""

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.rate_table import correlations_of
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.rates.correlation import Correlation
from pillan.science.rates.weather_series import VARIABLES, why_lacking
from pillan.views.rates.history import Counted, history_of
from pillan.weather.cache import cached_weather

CorrelationRow = TypedDict(
    "CorrelationRow",
    {
        "volcano": str,
        "class": str,
        "variable": str,
        "days": int,
        "correlation": float | None,
        "correlation_low": float | None,
        "correlation_high": float | None,
        "lag_days": int | None,
        "p_value": float | None,
        "significant": bool,
        "seasonal_correlation": float | None,
        "raw_correlation": float | None,
        "shuffle_limit": float | None,
        "reason": str | None,
    },
)


def correlation_rows(
    connection: Connection, selection: Selection, counted: Counted
) -> list[CorrelationRow]:
    """Return a row for each variable, with a reason where there is no figure."""
    counted, rows = counted.resolved(connection), []
    for volcano in selection.volcanoes:
        history = history_of(connection, volcano, counted, with_weather=False)
        history.weather = cached_weather(connection, volcano.id, centred=True)
        history.detector = history.detector.within(selection.span)
        history.catalogue = history.catalogue.within(selection.span)
        history.counted = history.counted.within(selection.span)
        times_ns = counted.times_ns(history)
        found = {each.variable: each for each in correlations_of(history, times_ns)}
        for variable in VARIABLES:
            lacking = Correlation(variable, 0, reason=why_lacking(variable))
            rows.append(_correlation_row(volcano.id, counted.name, found.get(variable, lacking)))
    return rows


def _correlation_row(volcano_id: str, name: str, found: Correlation) -> CorrelationRow:
    return {
        "volcano": volcano_id,
        "class": name,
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
        "shuffle_limit": rounded(found.shuffle_limit, 3),
        "reason": found.reason,
    }
