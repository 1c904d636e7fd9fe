"""The alerts of stored data. They are listed, never sent, and no part of the live rules' state."""

import time

from sqlalchemy import Connection, select

from pillan.alerts.alert import Change, Transition, alerts_from, by_alert
from pillan.alerts.engine import Engine
from pillan.alerts.facts.notes import Reason
from pillan.alerts.imported_tremor import update_imported
from pillan.alerts.rows import alert_columns, transition_columns
from pillan.alerts.rules.velocity import judge_velocity, load_verdicts
from pillan.alerts.state import State
from pillan.alerts.storage import rules_provenance_id
from pillan.alerts.stored_history import load_history
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, ceil_to
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.rule_states import live_time, read_rule_clock, read_states, write_rule_state
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.alerts import alert_transitions, alerts


def store_historical_alerts(database: Database, volcano: Volcano) -> int:
    """Run the rules over all that is stored, and return the number of historical alerts.

    They replace those of the last run, and one that has not changed keeps its id.
    """
    with database.write(volcano.id) as connection:
        update_imported(connection, volcano)
    with database.read() as connection:
        history = load_history(connection, volcano)
        history.velocity = load_verdicts(connection, volcano)
    extent = history.recorded.extent if history.recorded else Span(0, 0)
    rules, state = volcano.settings.rules, State.starting(extent.start_ns)
    # Imported correlations may give dv/v for days before and after all other data.
    transitions = [*judge_velocity(history, Span(ALWAYS.start_ns, state.cursor_ns), state, rules)]
    transitions += Engine(history, rules, state).advance(ceil_to(extent.end_ns, MINUTE_NS))
    transitions += judge_velocity(history, Span(state.cursor_ns, ALWAYS.end_ns), state, rules)
    with database.write(volcano.id) as connection:
        live = live_time(connection, volcano.id).within()
        stored = (each for each in by_alert(transitions) if not _is_live(each[0].time_ns, live))
        lives = [_until_live(each, live) for each in stored]
        _replace_alerts(connection, volcano, lives)
        _hand_over(connection, volcano.id, state, live)
    return len(lives)


def _is_live(time_ns: int, live: list[Span]) -> bool:
    return any(start_ns < time_ns <= ceil_to(end_ns, MINUTE_NS) for start_ns, end_ns in live)


def _until_live(life: list[Transition], live: list[Span]) -> list[Transition]:
    """End an alert where live time begins, or it would double what the live rules say."""
    later_ns = [each.start_ns for each in live if each.start_ns >= life[0].time_ns]
    before = [each for each in life if not later_ns or each.time_ns <= later_ns[0]]
    if not later_ns or before[-1].change is Change.CLOSED:
        return before
    last = before[-1]
    return [*before, Transition.closing(later_ns[0], last.rule, last.level, Reason.HANDED_OVER)]


def _replace_alerts(
    connection: Connection, volcano: Volcano, lives: list[list[Transition]]
) -> None:
    own = {"volcano": volcano.id, "historical": True}
    rows = connection.execute(select(alerts).filter_by(**own)).mappings()
    stored = {(row["rule"], row["opened"]): row for row in rows}
    for life in lives:
        columns = alert_columns(*alerts_from(life))
        former = stored.pop((columns["rule"], columns["opened"]), None)
        if former and all(former[name] == value for name, value in columns.items()):
            alert_id = former["id"]
        else:
            columns |= own | {"provenance_id": rules_provenance_id(connection, volcano)}
            write = alerts.update().filter_by(id=former["id"]) if former else alerts.insert()
            alert_id = connection.execute(write.returning(alerts.c.id), columns).scalar_one()
        _replace_transitions(connection, alert_id, life)
    for row in stored.values():
        connection.execute(alerts.delete().filter_by(id=row["id"]))


def _replace_transitions(connection: Connection, alert_id: int, life: list[Transition]) -> None:
    wanted, own = [transition_columns(each) for each in life], alert_transitions.c
    query = select(*own[tuple(wanted[0])]).filter_by(alert_id=alert_id).order_by(own.id)
    if [dict(row) for row in connection.execute(query).mappings()] != wanted:
        connection.execute(alert_transitions.delete().filter_by(alert_id=alert_id))
        common = {"alert_id": alert_id, "recorded": time.time_ns()}
        connection.execute(alert_transitions.insert(), [each | common for each in wanted])


def _hand_over(connection: Connection, volcano_id: str, swept: State, live: list[Span]) -> None:
    """Pass the past's bursts, and the unrest outside live time, to the live rules' state."""
    former = read_states(connection, volcano_id)
    states = former._replace(swept=swept.to_json())
    if former.live is not None:
        state = State.from_json(former.live)
        past = swept.handed_over(state.cursor_ns).unrest
        state.unrest = [
            *(each for each in past if not _is_live(each.known_ns, live)),
            *(each for each in state.unrest if _is_live(each.known_ns, live)),
        ]
        later = {
            k: [p for p in own if p.time_ns > swept.cursor_ns] for k, own in state.peaks.items()
        }
        state.peaks = {k: swept.peaks.get(k, []) + later.get(k, []) for k in swept.peaks | later}
        state.scored_since_ns |= swept.scored_since_ns
        states = states._replace(live=state.to_json())
    if states != former:
        revision = read_rule_clock(connection, volcano_id).revision + 1
        write_rule_state(connection, volcano_id, revision=revision, **states._asdict())
