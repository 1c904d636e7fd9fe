"""A stored alert as users read it, in listings and in a webhook's body alike."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import GetPydanticSchema, TypeAdapter
from sqlalchemy import Connection, Row, select
from typing_extensions import TypedDict

from pillan.alerts.alert import Alert, Change, Transition
from pillan.alerts.facts.causes import Cause, return_period_years
from pillan.alerts.facts.statement import Statement
from pillan.alerts.text.sentences import message_of, title_of
from pillan.model.alert_level import Level
from pillan.model.phrasebook import Language
from pillan.model.time import TimeText, format_time
from pillan.queries.selection import time_or_null
from pillan.store.columns import as_stored
from pillan.store.lookup import row_by_id
from pillan.store.tables.alerts import alerts

_CAUSES, _STATEMENT = TypeAdapter(tuple[Cause, ...]), TypeAdapter(Statement)
TRANSLATED = [each for each in Language if each is not Language.EN]

ListedCauses = Annotated[
    list[dict[str, Any]], GetPydanticSchema(lambda _, handler: handler(list[Cause]))
]
"""Plain objects in a row, which the OpenAPI description types as causes."""


class AlertFacts(TypedDict):
    id: int
    volcano: str
    rule: str
    level: Level
    opened: TimeText
    escalated: TimeText | None
    closed: TimeText | None
    observed: float
    expected: float | None
    provisional: bool
    historical: bool
    acknowledged: TimeText | None
    acknowledged_by: str | None
    reminders: int
    late_s: int | None


class AlertWords(TypedDict):
    message: str
    note: str | None


class Translation(TypedDict):
    """A text is null if the alert was stored without the facts to make it from."""

    title: str
    message: str | None
    note: str | None


class AlertCauses(TypedDict):
    warning_at: TimeText | None
    critical_at: TimeText | None
    return_period_years: float | None
    """The longest among its causes."""
    causes: ListedCauses
    title: str
    """That of the gravest cause."""
    translations: dict[Language, Translation]


class AlertRow(AlertFacts, AlertWords, AlertCauses):
    pass


def stored_alert(connection: Connection, alert_id: int) -> Row[Any]:
    return row_by_id(connection, select(alerts), alerts.c.id, alert_id, "alert")


def alert_row(row: Row[Any]) -> AlertRow:
    return row_of_columns(row._asdict())


def unstored_row(alert: Alert, volcano_id: str, alert_id: int = 0) -> AlertRow:
    """Return the row of a live alert that is in no database."""
    own = {"id": alert_id, "volcano": volcano_id, "historical": False, "reminders": 0}
    unacknowledged = {"acknowledged": None, "acknowledged_by": None}
    return row_of_columns(alert_columns(alert) | own | unacknowledged)


def row_of_columns(row: Mapping[str, Any]) -> AlertRow:
    causes = read_causes(row["causes"])
    messages, notes = translated(row["message_facts"]), translated(row["note_facts"])

    def title(language: Language) -> str:
        return title_of(causes[0], language) if causes else str(row["rule"])

    return {
        "id": row["id"],
        "volcano": row["volcano"],
        "rule": row["rule"],
        "level": Level(row["level"]),
        "opened": format_time(row["opened"]),
        "escalated": time_or_null(row["escalated"]),
        "closed": time_or_null(row["closed"]),
        "observed": row["observed"],
        "expected": row["expected"],
        "provisional": row["provisional"],
        "historical": row["historical"],
        "acknowledged": time_or_null(row["acknowledged"]),
        "acknowledged_by": row["acknowledged_by"],
        "reminders": row["reminders"],
        "late_s": row["late_s"],
        "message": row["message"],
        "note": row["note"],
        "warning_at": time_or_null(row["warning_at"]),
        "critical_at": time_or_null(row["critical_at"]),
        "return_period_years": return_period_years(causes),
        "causes": listed_causes(causes),
        "title": title(Language.EN),
        "translations": {
            each: {"title": title(each), "message": messages[each], "note": notes[each]}
            for each in TRANSLATED
        },
    }


def read_causes(stored: object) -> tuple[Cause, ...]:
    return _CAUSES.validate_python(stored)


def read_statement(stored: object) -> Statement:
    return _STATEMENT.validate_python(stored)


def listed_causes(causes: Sequence[Cause]) -> list[dict[str, Any]]:
    return list(_CAUSES.dump_python(tuple(causes), mode="json"))


def translated(facts: object) -> dict[Language, str | None]:
    """Return a stored message or note in each language but English."""
    said = None if facts is None else read_statement(facts)
    return {each: message_of(said, each) if said else None for each in TRANSLATED}


def alert_columns(alert: Alert) -> dict[str, Any]:
    names = ("rule", "level", "observed", "expected", "provisional")
    times_ns = {
        "opened": alert.opened_ns,
        "escalated": alert.escalated_ns,
        "closed": alert.closed_ns,
        "warning_at": alert.warning_ns,
        "critical_at": alert.critical_ns,
    }
    return {
        **{name: getattr(alert, name) for name in names},
        **times_ns,
        **message_columns(alert.statement),
        **message_columns(alert.noted, "note"),
        "late_s": alert.statement.late_s,
        "causes": listed_causes(alert.causes),
    }


def update_columns(transition: Transition) -> dict[str, Any]:
    """Return the columns of an alert that an update or a closing sets."""
    said = transition.statement
    return {
        "closed": transition.time_ns if transition.change is Change.CLOSED else None,
        **({"causes": listed_causes(said.causes)} if said.causes else {}),
        **({} if transition.cause else message_columns(said, "note")),
    }


def transition_columns(transition: Transition) -> dict[str, Any]:
    names = ("change", "level", "observed", "expected")
    return {
        **{name: getattr(transition, name) for name in names},
        **message_columns(transition.statement),
        "time": as_stored(transition.time_ns),
        "causes": listed_causes(transition.statement.causes) or None,
    }


def message_columns(said: Statement | None, name: str = "message") -> dict[str, Any]:
    facts = said and _STATEMENT.dump_python(said, mode="json")
    return {name: said and message_of(said), f"{name}_facts": facts}
