"""The three answers for a volcano's last day and hour."""

import time

from sqlalchemy import Connection

from pillan.alerts.as_of import standing_alerts
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.queries.periods import present_ns
from pillan.queries.selection import time_or_null
from pillan.settings.project import Volcano
from pillan.views.answers.assessment import Assessment, assess
from pillan.views.rates.history import Counted, history_of


class Status(Assessment):
    volcano: str
    time: str | None
    """Where the last hour and day end: the data time, or else the catalogue's end."""


def volcano_status(connection: Connection, volcano: Volcano) -> Status:
    known_ns = present_ns(connection, volcano.id)
    end_ns, history = known_ns or time.time_ns(), history_of(connection, volcano, Counted())
    spans = [Span(end_ns - each, end_ns) for each in (DAY_NS, HOUR_NS)]
    alerts = standing_alerts(connection, [volcano.id])
    assessment = assess(connection, volcano, history, spans, alerts)
    return {"volcano": volcano.id, "time": time_or_null(known_ns), **assessment}
