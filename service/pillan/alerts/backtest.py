"""The alerts that a history would have raised."""

from pillan.alerts.alert import Alert, alerts_from
from pillan.alerts.engine import Engine
from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.model.classes import EventClass
from pillan.model.time import MINUTE_NS, ceil_to
from pillan.settings.rules import RuleSettings


def backtest(
    history: History,
    settings: RuleSettings,
    classes: frozenset[EventClass] | None = None,
    start_ns: int | None = None,
    end_ns: int | None = None,
) -> list[Alert]:
    """Return the alerts that were open at some time from `start_ns` to `end_ns`.

    The rules always run from the start of the history, so `start_ns` changes no alert.
    Without `classes`, every rule runs.
    """
    if not (recorded := history.recorded):
        return []
    last_ns = ceil_to(recorded.extent.end_ns, MINUTE_NS)
    engine = Engine(history, settings, State.starting(recorded.extent.start_ns), classes)
    alerts = alerts_from(engine.advance(last_ns if end_ns is None else min(end_ns, last_ns)))
    return [a for a in alerts if start_ns is None or a.closed_ns is None or a.closed_ns > start_ns]
