"""The `backtest` listing: the alerts that the stored history would have raised."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.alert import Alert
from pillan.alerts.backtest import backtest
from pillan.alerts.facts.causes import return_period_years
from pillan.alerts.history import History
from pillan.alerts.imported_tremor import read_imported
from pillan.alerts.rows import ListedCauses, listed_causes
from pillan.alerts.scoreboard import Group, Score, score
from pillan.alerts.stored_history import load_history
from pillan.model.alert_level import Level
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, TimeText, format_time
from pillan.queries.selection import Selection, time_or_null
from pillan.science.rates.series import Series
from pillan.settings.project import Volcano


class BacktestRow(TypedDict):
    id: int
    volcano: str
    rule: str
    level: Level
    opened: TimeText
    closed: TimeText | None
    observed: float | None
    expected: float | None
    provisional: bool
    escalated: TimeText | None
    message: str
    opening_message: str
    note: str | None
    warning_at: TimeText | None
    critical_at: TimeText | None
    return_period_years: float | None
    causes: ListedCauses


class Backtest(NamedTuple):
    """One volcano's alerts that were open at some time in `span`."""

    volcano: Volcano
    history: History
    span: Span
    classes: frozenset[EventClass] | None
    alerts: list[Alert]

    @classmethod
    def run(
        cls, volcano: Volcano, history: History, span: Span, classes: frozenset[EventClass] | None
    ) -> "Backtest":
        alerts = backtest(history, volcano.settings.rules, classes, *span)
        return cls(volcano, history, span, classes, alerts)

    @property
    def scores(self) -> dict[Group, Score]:
        return score(self.history, self.alerts, self.classes, self.span)


def run_backtests(
    connection: Connection, selection: Selection, classes: frozenset[EventClass] | None
) -> list[Backtest]:
    """Return one for each volcano that has something recorded in the span."""
    loaded = [(each, load_history(connection, each)) for each in selection.volcanoes]
    connection.rollback()  # the rules take long, and a reader holds up SQLite's checkpoints
    return [
        Backtest.run(volcano, history, selection.span, classes)
        for volcano, history in loaded
        if history.recorded.within(selection.span)
    ]


def amplitude_ratios(connection: Connection, volcano: Volcano, history: History) -> Series:
    """Return the history's hourly amplitude, with imported series of longer steps."""
    longer = [
        (period.end_ns - 1, period.ratio)
        for series in read_imported(connection, volcano)
        for period in series.periods
        if period.ratio and series.step_ns > HOUR_NS
    ]
    times_ns = [*history.amplitude.times_ns.tolist(), *(time_ns for time_ns, _ in longer)]
    return Series(times_ns, [*history.amplitude.values.tolist(), *(ratio for _, ratio in longer)])


def backtest_rows(runs: Iterable[Backtest]) -> list[BacktestRow]:
    """Number the alerts as they opened."""
    alerts = [(run.volcano.id, alert) for run in runs for alert in run.alerts]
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
        "return_period_years": return_period_years(alert.causes),
        "causes": listed_causes(alert.causes),
    }
