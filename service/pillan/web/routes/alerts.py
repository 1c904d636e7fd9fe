"""Alerts, and their acknowledgement."""

import time
from typing import Annotated

from fastapi import Query

from pillan.alerts.queries import AlertDetail, AlertFilter, ListedAlert, alert_detail, alert_page
from pillan.alerts.storage import acknowledge
from pillan.model.alert_level import Level
from pillan.queries.listing import paged
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import TheDatabase, strict_router
from pillan.web.tokens import Author

router = strict_router("alerts")


@router.get("/alerts")
def alerts(
    lister: Lister,
    is_open: Annotated[
        bool | None, Query(alias="open", description="Live, and not yet closed.")
    ] = None,
    historical: Annotated[bool | None, Query(description="Found in stored data.")] = None,
    min_level: Level = Level.ADVISORY,
    rule: Annotated[str | None, Query(description="The rule that opened it.")] = None,
) -> PageReply[ListedAlert]:
    """Alerts that were open at some time in the span, in the order that they opened."""
    wanted = AlertFilter(is_open, historical, min_level, rule)
    return lister(paged(alert_page, wanted))


@router.get("/alerts/{id}")
def alert(database: TheDatabase, id: int) -> AlertDetail:
    """One alert with its transitions, and the state of each message to a receiver."""
    with database.read() as connection:
        return alert_detail(connection, id)


@router.post("/alerts/{id}/acknowledge")
def acknowledge_alert(database: TheDatabase, author: Author, id: int) -> AlertDetail:
    """Stop the reminders until the alert escalates. Doing it again changes nothing."""
    acknowledge(database, id, author, time.time_ns())
    return alert(database, id)
