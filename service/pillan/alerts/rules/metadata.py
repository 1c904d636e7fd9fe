"""The rule on metadata files that cannot be read. Detection goes on, but tells less."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import UnreadableFile, UnreadableMetadata
from pillan.alerts.facts.notes import Reason
from pillan.alerts.live import log_transition
from pillan.alerts.storage import IS_OPEN, AlertStore
from pillan.model.alert_level import Level
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.tables.alerts import alerts

METADATA = "metadata"


def judge_metadata(
    database: Database, volcano: Volcano, faults: Sequence[UnreadableFile], now_ns: int
) -> None:
    """Bring the `metadata` alert in line with `faults`. Other faults are news."""
    with database.read() as connection:
        if _due(connection, volcano, faults, now_ns) is None:
            return
    with database.write(volcano.id) as connection:
        if (transition := _due(connection, volcano, faults, now_ns)) is None:
            return
        alert_id = AlertStore(connection, volcano, now_ns).record(transition)
    log_transition(volcano, alert_id, transition)


def _due(
    connection: Connection, volcano: Volcano, faults: Sequence[UnreadableFile], now_ns: int
) -> Transition | None:
    query = select(alerts.c.message).filter_by(volcano=volcano.id, rule=METADATA).where(IS_OPEN)
    told = connection.scalar(query)
    if not faults:
        closing = Transition.closing(now_ns, METADATA, Level.ADVISORY, Reason.METADATA_READABLE)
        return closing if told else None
    cause = UnreadableMetadata(rule=METADATA, observed=len(faults), files=tuple(faults))
    news = Transition.of_cause(Change.ESCALATED if told else Change.OPENED, now_ns, cause)
    return None if news.message == told else news
