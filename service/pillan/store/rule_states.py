"""The alert rules' stored state, and the data time that the live rules have yet to judge."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from pillan.model.spans import Span, hull, subtract
from pillan.store.database import overwrite
from pillan.store.span_sets import SpanSet
from pillan.store.tables import jobs_due
from pillan.store.tables.alerts import file_spans, live_spans, rule_states

LATE_DATA_JOB = "late-data"


class RuleClock(NamedTuple):
    revision: int = 0
    judged_ns: int | None = None
    """By the wall clock, when the live rules last judged a minute."""
    silent_since_ns: int | None = None


class States(NamedTuple):
    live: dict[str, Any] | None = None
    swept: dict[str, Any] | None = None


def read_rule_clock(connection: Connection, volcano_id: str) -> RuleClock:
    own = rule_states.c
    query = select(own.revision, own.judged, own.silent_since).filter_by(volcano=volcano_id)
    return RuleClock(*connection.execute(query).first() or ())


def read_states(connection: Connection, volcano_id: str) -> States:
    query = select(rule_states.c.live, rule_states.c.swept).filter_by(volcano=volcano_id)
    return States(*connection.execute(query).first() or ())


def write_rule_state(connection: Connection, volcano_id: str, **values: object) -> None:
    """Set columns of the volcano's row, in a transaction that holds the volcano's write lock."""
    overwrite(connection, rule_states, [{"volcano": volcano_id, **values}])


def live_time(connection: Connection, volcano_id: str) -> SpanSet:
    return SpanSet(connection, live_spans, volcano=volcano_id)


def file_time(connection: Connection, volcano_id: str) -> SpanSet:
    return SpanSet(connection, file_spans, volcano=volcano_id)


def late_time(connection: Connection, volcano_id: str) -> SpanSet:
    """Late and back-filled data that is processed, and that the live rules have yet to look at."""
    return SpanSet(connection, jobs_due, volcano=volcano_id, job=LATE_DATA_JOB)


def release_to_rules(connection: Connection, volcano_id: str, spans: Sequence[Span]) -> None:
    """Give the live rules what the live worker has finished with, less what came from files."""
    if spans:
        from_files = file_time(connection, volcano_id).within(hull(spans))
        live_time(connection, volcano_id).add(subtract(spans, from_files))
