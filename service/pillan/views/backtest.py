"""The `backtest` listing: the alerts that the stored history would have raised."""

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.backtest import backtest
from pillan.alerts.history import History
from pillan.alerts.rows import ListedCauses, listed_causes
from pillan.alerts.stored_history import load_history
from pillan.model.alert import Alert, Level
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import format_time
from pillan.settings.project import Volcano
from pillan.views.selection import Selection, time_or_null


class BacktestRow(TypedDict):
    id: int
    volcano: str
    rule: str
    level: Level
    opened: str
    closed: str | None
    observed: float | None
    expected: float | None
    provisional: bool
    escalated: str | None
    message: str
    opening_message: str
    note: str | None
    warning_at: str | None
    critical_at: str | None
    causes: ListedCauses


def histories_to_judge(
    connection: Connection, selection: Selection
) -> list[tuple[Volcano, History]]:
    """Return those of the volcanoes that have something recorded in the span."""
    loaded = [(each, load_history(connection, each)) for each in selection.volcanoes]
    return [(each, history) for each, history in loaded if history.recorded.within(selection.span)]


def backtest_rows(
    histories: list[tuple[Volcano, History]], span: Span, classes: frozenset[EventClass] | None
) -> list[BacktestRow]:
    """Return the alerts that were open at some time in `span`, numbered as they opened."""
    alerts = [
        (volcano.id, alert)
        for volcano, history in histories
        for alert in backtest(history, volcano.settings.rules, classes, *span)
    ]
    alerts.sort(key=lambda each: each[1].opened_ns)
    return [_row(number, *each) for number, each in enumerate(alerts, start=1)]


def _row(number: int, volcano_id: str, alert: Alert) -> BacktestRow:
    return {
        "id": number,
        "volcano": volcano_id,
        "rule": alert.rule,
        "level": alert.level,
        "opened": format_time(alert.opened_ns),
        "closed": time_or_null(alert.closed_ns),
        "observed": alert.observed,
        "expected": alert.expected,
        "provisional": alert.provisional,
        "escalated": time_or_null(alert.escalated_ns),
        "message": alert.message,
        "opening_message": alert.opening_message,
        "note": alert.note,
        "warning_at": time_or_null(alert.warning_ns),
        "critical_at": time_or_null(alert.critical_ns),
        "causes": listed_causes(alert.causes),
    }
