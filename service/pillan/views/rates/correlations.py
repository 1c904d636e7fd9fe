"""The `correlate` listing: the daily rate against each weather variable."""

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.rate_table import correlations_of
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.views.rates.history import Counted, history_of
from pillan.weather.cache import cached_weather
from pillan.weather.correlations import CorrelationFigures, correlation_figures, for_every_variable

_Leading = TypedDict("_Leading", {"volcano": str, "class": str})


class CorrelationRow(_Leading, CorrelationFigures):
    shuffle_limit: float | None
    reason: str | None


def correlation_rows(
    connection: Connection, selection: Selection, counted: Counted
) -> list[CorrelationRow]:
    """Return a row for each variable, with a reason where there is no figure."""
    counted, rows = counted.resolved(connection), list[CorrelationRow]()
    for volcano in selection.volcanoes:
        history = history_of(connection, volcano, counted, with_weather=False)
        history.weather = cached_weather(connection, volcano.id, centred=True)
        history.detector = history.detector.within(selection.span)
        history.catalogue = history.catalogue.within(selection.span)
        history.counted = history.counted.within(selection.span)
        rows += (
            {
                "volcano": volcano.id,
                "class": counted.name,
                **correlation_figures(found),
                "shuffle_limit": rounded(found.shuffle_limit, 3),
                "reason": found.reason,
            }
            for found in for_every_variable(correlations_of(history, counted.times_ns(history)))
        )
    return rows
