"""The rules on live data: every minute that the live worker has finished with, once."""

import time
from collections.abc import Callable, Sequence
from copy import deepcopy

import structlog
from sqlalchemy import Connection

from pillan.alerts.alert import Transition
from pillan.alerts.engine import Engine
from pillan.alerts.historical import store_historical_alerts
from pillan.alerts.late_data import judge_again, span_to_judge
from pillan.alerts.rules.velocity import load_verdicts
from pillan.alerts.state import State
from pillan.alerts.storage import AlertStore
from pillan.alerts.stored_history import StoredHistory, load_history, refresh_history
from pillan.model.spans import Span, hull
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to, format_time
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.rule_states import (
    States,
    late_time,
    live_time,
    read_rule_clock,
    read_states,
    write_rule_state,
)
from pillan.store.span_sets import ALWAYS

# Each minute reads this much again, for late data and changes of family, and each hour a month.
_REREAD_NS, _HOURLY_REREAD_NS = DAY_NS + HOUR_NS, 31 * DAY_NS
_LONGEST_PASS_NS = DAY_NS
# A restart leaves a few seconds between two spans of live time.
_SEAM_NS = 2 * MINUTE_NS

_log = structlog.get_logger(__name__)


def log_transition(volcano: Volcano, alert_id: int, transition: Transition) -> None:
    head = f"alert {alert_id} {transition.change} ({transition.level}, {transition.rule})"
    at = format_time(transition.time_ns)
    _log.info(f"{head}: {transition.message}", volcano=volcano.id, at=at)


class LiveRules:
    """One volcano's. Of several that judge the same minute, only the first stores its result."""

    def __init__(
        self, database: Database, volcano: Volcano, clock_ns: Callable[[], int] = time.time_ns
    ) -> None:
        self._database, self._volcano, self._clock_ns = database, volcano, clock_ns
        self._history: StoredHistory | None = None
        self._read_ns = ALWAYS.start_ns
        self._velocity_revision: int | None = None
        self._held: tuple[int, Engine] | None = None
        """The engine, with the revision of the stored state that its own equals."""

    def run(self) -> bool:
        """Judge what is due, a day of it at most. Returns whether there was any."""
        with self._database.read() as connection:
            revision = read_rule_clock(connection, self._volcano.id).revision
            if self._held and self._held[0] != revision:
                self._held = None
            states = None if self._held else read_states(connection, self._volcano.id)
            state = self._held[1].state if self._held else None
            if states and states.live:
                state = State.from_json(states.live)
            after = Span(state.cursor_ns if state else ALWAYS.start_ns, ALWAYS.end_ns)
            spans = live_time(connection, self._volcano.id).within(after)
            due, late = _first_due(spans), late_time(connection, self._volcano.id).within()
            # Late data goes first, or its crisis would be sent twice: as a rise, and then in full.
            if late and (due is None or hull(late).end_ns <= due.start_ns + _SEAM_NS):
                due = None
                history = self._read_history(connection, state, self._read_ns, late[0].start_ns)
            elif due:
                history = self._read_history(connection, state, due.end_ns)
            else:
                return False
        if due is None:
            self._judge_late(revision, history, state or _swept(states).handed_over(0), late)
            return True
        if state is None:
            if not (states and states.swept) and history.exposed.within(
                Span(ALWAYS.start_ns, due.start_ns - DAY_NS)
            ):
                store_historical_alerts(self._database, self._volcano)
                return True
            state = _swept(states).handed_over(due.start_ns)
        elif history.detector.within(Span(state.cursor_ns, due.start_ns)).duration_ns > _SEAM_NS:
            # `pillan process` did that time, so its alerts are historical. An outage is judged.
            state.skip_to(due.start_ns)
        engine = (
            self._held[1] if self._held else Engine(history, self._volcano.settings.rules, state)
        )
        self._held = None
        start_ns = state.cursor_ns
        found = engine.advance(due.end_ns)
        if self._store(revision, state, found, Span(start_ns, state.cursor_ns)):
            self._held = (revision + 1, engine)
        return True

    def _judge_late(
        self, revision: int, history: StoredHistory, state: State, late: list[Span]
    ) -> None:
        span, state = span_to_judge(hull(late), history, state, self._clock_ns()), deepcopy(state)
        if news := judge_again(span, history, state, self._volcano.settings.rules):
            self._store(revision, state, news, Span(news[0].time_ns - MINUTE_NS, span.end_ns), late)
        else:
            with self._database.write(self._volcano.id) as connection:
                self._clear_late(connection, late)

    def _read_history(
        self,
        connection: Connection,
        state: State | None,
        until_ns: int,
        late_ns: int = ALWAYS.end_ns,
    ) -> StoredHistory:
        history, self._history = self._history, None
        if history is None:
            history, self._held = load_history(connection, self._volcano), None
            self._velocity_revision = None
        else:
            is_new_hour = self._read_ns // HOUR_NS != until_ns // HOUR_NS
            start_ns = self._read_ns - (_HOURLY_REREAD_NS if is_new_hour else _REREAD_NS)
            start_ns = min(start_ns, max(late_ns, self._read_ns - _HOURLY_REREAD_NS))
            if refresh_history(connection, self._volcano, history, Span(start_ns, ALWAYS.end_ns)):
                self._held = None
            if is_new_hour and state:
                history.forget(state.cursor_ns)
        if history.revision != self._velocity_revision:
            history.velocity = load_verdicts(connection, self._volcano)
            self._velocity_revision = history.revision
        self._history, self._read_ns = history, until_ns
        return history

    def _store(
        self,
        revision: int,
        state: State,
        transitions: list[Transition],
        judged: Span,
        late: Sequence[Span] = (),
    ) -> bool:
        """Returns False, having stored nothing, if another runner came first."""
        volcano = self._volcano
        with self._database.write(volcano.id) as connection:
            if read_rule_clock(connection, volcano.id).revision != revision:
                return False
            alert_store = AlertStore(connection, volcano, self._clock_ns(), state.cursor_ns)
            alert_ids = [alert_store.record(each) for each in transitions]
            alert_store.remind()
            live_time(connection, volcano.id).add([judged])
            self._clear_late(connection, late)
            values = {"live": state.to_json(), "judged": alert_store.now_ns}
            write_rule_state(connection, volcano.id, revision=revision + 1, **values)
        for alert_id, transition in zip(alert_ids, transitions, strict=True):
            log_transition(volcano, alert_id, transition)
        return True

    def _clear_late(self, connection: Connection, late: Sequence[Span]) -> None:
        for span in late:
            late_time(connection, self._volcano.id).remove(span)


def _swept(states: States | None) -> State:
    return State.from_json(states.swept) if states and states.swept else State(0)


def _first_due(spans: list[Span]) -> Span | None:
    """Return the first of the spans that reaches a whole minute, up to its last one."""
    for start_ns, end_ns in spans:
        end_ns = floor_to(min(end_ns, start_ns + _LONGEST_PASS_NS), MINUTE_NS)
        if end_ns > start_ns:
            return Span(start_ns, end_ns)
    return None
