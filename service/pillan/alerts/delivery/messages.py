"""What receivers get: a webhook's body, and the same in words for e-mail and chat."""

import json
from typing import NamedTuple

from pillan.alerts.alert import Alert, Change, Transition
from pillan.alerts.delivery.outbox import Kind
from pillan.alerts.facts.causes import Trial
from pillan.alerts.rows import AlertRow, unstored_row
from pillan.model.alert_level import Level
from pillan.model.time import format_time
from pillan.settings.project import Volcano

TEST = "test"

_PROVISIONAL = "This alert is provisional: it rests on a short history."


class MessageText(NamedTuple):
    title: str
    body: str
    tone: str
    """Apprise's type of notification, which sets a chat message's colour."""
    short_form: str
    """Title and body in one line, with what matters first, since an SMS cuts off the end."""


def webhook_body(kind: str, time_ns: int, row: AlertRow) -> str:
    # A reminder is an escalation whose `reminders` is above 0, so every receiver knows its type.
    name = Kind.ESCALATED if kind == Kind.REMINDER else kind
    return json.dumps({"type": f"alert.{name}", "timestamp": format_time(time_ns), "data": row})


def trial_body(volcano: Volcano, now_ns: int) -> str:
    alert = Alert.opened_by(Transition.of_cause(Change.OPENED, now_ns, Trial(rule=TEST)))
    return webhook_body(TEST, now_ns, unstored_row(alert, volcano.id))


def in_words(body: str, volcano: Volcano) -> MessageText:
    row: AlertRow = (parsed := json.loads(body))["data"]
    kind, level = parsed["type"].removeprefix("alert."), row["level"]
    place = " ".join(volcano.title.split())
    if kind == TEST:
        title = f"TEST of alerts for {place}"
        return MessageText(
            title, row["message"], "info", f"{title}. It says nothing about the volcano."
        )
    # One that is sent without the database has no id yet, and so cannot be acknowledged.
    is_stored = row["id"] > 0
    alert = f"alert {row['id']}" if is_stored else "alert"
    about = f"{alert.capitalize()} ({row['rule']}) opened at {_minute(row['opened'])}"
    said = f"At {_minute(row['escalated'] or row['opened'])}: {row['message']}"
    if row["closed"]:
        lines = [row["note"], f"{about} and closed at {_minute(row['closed'])}.", said]
        short_form = f"Closed: {place} {level} {alert}. {row['note'] or ''}"
        return MessageText(
            f"{place}: {level} {alert} closed", _joined(lines), "success", short_form
        )
    news = "not acknowledged" if kind != Kind.OPENED and row["reminders"] else kind
    repeats = "It repeats every 30 minutes until then." if level == Level.CRITICAL else ""
    how = f"Acknowledge it with `pillan alerts acknowledge {row['id']}`."
    lines = [
        said,
        row["note"],
        _PROVISIONAL if row["provisional"] else None,
        f"{about}." if row["escalated"] else None,
        f"{how} {repeats}".strip() if is_stored else None,
    ]
    title = f"{place}: {level.upper()} {alert} {news} ({row['rule']})"
    hour = (row["escalated"] or row["opened"])[11:16]
    since = "" if news == kind else f"{news} since "
    short_form = f"{level.upper()} {place}, {alert}, {since}{hour} UTC: {row['message']}"
    return MessageText(
        title, _joined(lines), "failure" if level == Level.CRITICAL else "warning", short_form
    )


def _minute(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"


def _joined(lines: list[str | None]) -> str:
    return "\n\n".join(filter(None, lines))
