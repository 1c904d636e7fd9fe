"""Alerts that stand for as long as a condition does, such as a filling disk or a broken file."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import Cause, Undelivered, UnreadableMetadata
from pillan.alerts.facts.notes import Reason
from pillan.alerts.live import log_transition
from pillan.alerts.rows import read_causes
from pillan.alerts.storage import AlertStore, open_alert
from pillan.model.alert_level import Level
from pillan.settings.project import Volcano
from pillan.store.database import Database


def bring_in_line(
    database: Database,
    volcano: Volcano,
    rule: str,
    cause: Cause | None,
    over: Reason,
    now_ns: int,
    audience: Collection[str] | None = None,
) -> None:
    """Open or escalate the rule's alert for `cause`. Without one, close it as `over`."""

    def due(connection: Connection) -> Transition | None:
        if (row := open_alert(connection, volcano.id, rule)) is None:
            return Transition.of_cause(Change.OPENED, now_ns, cause) if cause else None
        if cause is None:
            return Transition.closing(now_ns, rule, Level(row.level), over)
        level = Level.of_rank(max(cause.level.rank, Level(row.level).rank))
        news = Transition.of_cause(Change.ESCALATED, now_ns, replace(cause, level=level))
        return news if _is_news(news, row) else None

    with database.read() as connection:
        if due(connection) is None:
            return
    with database.write(volcano.id) as connection:
        if (transition := due(connection)) is None:
            return
        alert_id = AlertStore(connection, volcano, now_ns, audience=audience).record(transition)
    log_transition(volcano, alert_id, transition)


def _is_news(news: Transition, row: Row[Any]) -> bool:
    """Another fault of a file is news, and so is a higher level or a further receiver."""
    if isinstance(cause := news.cause, UnreadableMetadata):
        return bool(news.message != row.message)
    told = read_causes(row.causes)[0]
    if isinstance(cause, Undelivered) and isinstance(told, Undelivered):
        return cause.level.rank > told.level.rank or not {*cause.receivers} <= {*told.receivers}
    return False
