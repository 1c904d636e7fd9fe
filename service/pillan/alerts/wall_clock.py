"""What cannot wait for data time: a silent feed, a stall, reminders, and stale messages."""

import time
from collections.abc import Callable

import structlog
from sqlalchemy import Connection, select

from pillan.alerts.alert import Transition
from pillan.alerts.delivery import outbox
from pillan.alerts.facts.notes import Reason
from pillan.alerts.live import log_transition
from pillan.alerts.rules.feed import judge_feed
from pillan.alerts.rules.stall import STALLED, judge_stall
from pillan.alerts.state import State
from pillan.alerts.storage import IS_OPEN, AlertStore
from pillan.model.clock import Stamps
from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.model.wording import counted, duration, listed
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.feed_status import arrivals_at
from pillan.store.rule_states import read_rule_clock, write_rule_state
from pillan.store.tables.alerts import alerts

# After a start, the feed has this long to connect before an old silence counts.
_GRACE_NS = 45 * SECOND_NS
# Packets further apart than this are no steady flow.
_PAUSE_NS = 2 * MINUTE_NS

_log = structlog.get_logger(__name__)


class WallClockRules:
    """One volcano's. What they have told is in the database, so several may run."""

    def __init__(
        self,
        database: Database,
        volcano: Volcano,
        clock_ns: Callable[[], int] = time.time_ns,
        steady_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._database, self._volcano, self._clock_ns = database, volcano, clock_ns
        self._started_ns, self._stamps = clock_ns(), Stamps(steady_ns)
        self._stamps.as_of(self._started_ns, {"started": self._started_ns})
        self._flowing_since_ns: int | None = None

    def run(self) -> None:
        volcano, now_ns = self._volcano, self._clock_ns()
        with self._database.read() as connection:
            if not (
                self._judge(connection, now_ns)[0]
                or AlertStore(connection, volcano, now_ns).due_reminders()
                or outbox.needs_upkeep(connection, volcano.id, now_ns)
            ):
                return
        with self._database.write(volcano.id) as connection:
            failed = outbox.give_up(connection, volcano.id, now_ns)
            outbox.queue_again(connection, volcano.id, now_ns)
            alert_store = AlertStore(connection, volcano, now_ns)
            transitions, silent_since_ns = self._judge(connection, now_ns)
            alert_ids = [alert_store.record(each) for each in transitions]
            write_rule_state(connection, volcano.id, silent_since=silent_since_ns)
            alert_store.remind()
        for alert_id, transition in zip(alert_ids, transitions, strict=True):
            log_transition(volcano, alert_id, transition)
        if failed:
            what = f"{counted(len(failed), 'message')} to {listed(sorted(set(failed)))}"
            _log.error(f"gave up on {what} after {duration(outbox.GIVE_UP_NS)}", volcano=volcano.id)

    def _judge(self, connection: Connection, now_ns: int) -> tuple[list[Transition], int | None]:
        """Return the transitions that are due, and the `feed` alert's state after them."""
        volcano, rules = self._volcano, self._volcano.settings.rules
        clock = read_rule_clock(connection, volcano.id)
        stalled = select(alerts.c.opened).filter_by(volcano=volcano.id, rule=STALLED)
        arrivals = arrivals_at(connection, volcano.stations)
        heard = {row.id: row.received for row in arrivals if volcano.takes(row.id)}
        own = {"started": self._started_ns, "flowing": self._flowing_since_ns}
        own |= {"silent": clock.silent_since_ns, "judged": clock.judged_ns}
        own["stalled"] = connection.scalar(stalled.where(IS_OPEN))
        at_ns = self._stamps.as_of(now_ns, own | heard)
        state, stalled_ns = State(0, silent_since_ns=at_ns.get("silent")), at_ns.get("stalled")
        if not volcano.settings.seedlink.servers:
            closings = judge_feed(now_ns, now_ns, state, rules)
            closings += judge_stall(None, now_ns, stalled_ns, now_ns, rules)
            return [each.stating(fact=Reason.NO_FEED) for each in closings], state.silent_since_ns
        if clock.silent_since_ns is None and now_ns - at_ns["started"] < _GRACE_NS:
            return [], None
        heard_ns = max(map(at_ns.__getitem__, heard), default=at_ns.get("silent", at_ns["started"]))
        is_flowing = now_ns - heard_ns < _PAUSE_NS
        self._flowing_since_ns = (self._flowing_since_ns or now_ns) if is_flowing else None
        transitions = judge_feed(heard_ns, now_ns, state, rules)
        flowing_ns = at_ns.get("flowing", now_ns) if is_flowing else None
        transitions += judge_stall(flowing_ns, at_ns.get("judged"), stalled_ns, now_ns, rules)
        return transitions, state.silent_since_ns and (clock.silent_since_ns or heard_ns)
