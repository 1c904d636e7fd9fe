"""The rules over the past again, after analysts have edited it."""

import time

from sqlalchemy import func, select

from pillan.alerts.calibration import PERIOD_NS
from pillan.alerts.historical import store_historical_alerts
from pillan.model.spans import Span, clip, subtract
from pillan.model.time import to_ns
from pillan.pipeline.workspace import Workspace
from pillan.store import tables
from pillan.store.history_revision import history_revision
from pillan.store.review.journal import REJUDGING_JOB
from pillan.store.rule_states import live_time
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables.review import edits

# The rules take seconds over years of history, so they wait for a pause in the review.
_PAUSE_NS = to_ns(5)


def rejudge_edited(workspace: Workspace) -> None:
    """Judge the past again, unless every edit fell within the last days that were judged live.

    That replaces the historical alerts, and the bursts that the live rules compare with.
    """
    key = {"volcano": workspace.id, "job": REJUDGING_JOB}
    with workspace.database.read() as connection:
        if not (due := SpanSet(connection, tables.jobs_due, **key).within()):
            return
        last_ns = connection.scalar(select(func.max(edits.c.time))) or 0
        if 0 <= time.time_ns() - last_ns < _PAUSE_NS:
            return
        revision = history_revision(connection, workspace.id)
        live = live_time(connection, workspace.id).within()
        recent = Span(live[-1].end_ns - PERIOD_NS, ALWAYS.end_ns) if live else ALWAYS
        is_past = subtract(due, clip(live, recent))
    if is_past:
        store_historical_alerts(workspace.database, workspace.volcano)
    with workspace.database.write(workspace.id) as connection:
        if history_revision(connection, workspace.id) == revision:
            SpanSet(connection, tables.jobs_due, **key).remove(ALWAYS)
