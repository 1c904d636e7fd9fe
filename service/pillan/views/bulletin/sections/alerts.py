"""The alerts that were open in the period, each as it stood at the period's end."""

from typing import Any, NamedTuple

from sqlalchemy import Row, select

from pillan.model.alert import Change, Level
from pillan.model.phrasebook import Language
from pillan.store.alert_tables import alert_transitions, alerts
from pillan.views.bulletin.document import Block, Heading, Quotation, Remark, Text, Tone
from pillan.views.bulletin.record import Record
from pillan.views.bulletin.sections.alert_gist import gist
from pillan.views.bulletin.words import Words

MAX_ALERTS = 20

_NEWS = (Change.OPENED, Change.ESCALATED)
_ON_SOURCES = {"family", "icequake-family", "tremor"}


class PastAlert(NamedTuple):
    stored: Row[Any]
    level: Level
    message: str
    observed: float
    expected: float | None
    told_ns: int
    """The time of the message."""
    closed_ns: int | None
    """None if it was still open when the period ended."""

    @property
    def rule(self) -> str:
        return str(self.stored.rule)

    @property
    def is_on_rate(self) -> bool:
        return "rate" in self.rule.split("-")

    @property
    def is_on_activity(self) -> bool:
        """These rules share one alert, which keeps the name of the first to fire."""
        return self.is_on_rate or self.rule in _ON_SOURCES


def alerts_of(record: Record) -> list[PastAlert]:
    own, told, (start_ns, end_ns) = alerts.c, alert_transitions.c, record.period.span
    overlap = (
        own.volcano == record.volcano.id,
        own.opened < end_ns,
        own.closed.is_(None) | (own.closed > start_ns),
    )
    news = select(alert_transitions).join(alerts)
    news = news.where(*overlap, told.time < end_ns, told.change.in_(_NEWS)).order_by(told.id)
    latest = {row.alert_id: row for row in record.connection.execute(news)}
    found = []
    for row in record.connection.execute(select(alerts).where(*overlap).order_by(own.opened)):
        last = latest.get(row.id, row)
        closed_ns = row.closed if row.closed is not None and row.closed <= end_ns else None
        told_ns = (row.escalated or row.opened) if last is row else last.time
        said = last.message, last.observed, last.expected
        found.append(PastAlert(row, Level(last.level), *said, told_ns, closed_ns))
    return found


def in_brief(found: list[PastAlert], words: Words) -> str:
    if not found:
        return words("alerts.none")
    gravest = max((each.level for each in found), key=lambda level: level.rank)
    still_open = sum(each.closed_ns is None for each in found)
    sentence = words("alerts.some", count=len(found), level=words.name("levels", gravest))
    rest = words("alerts.open", count=still_open) if still_open else words("alerts.closed")
    return f"{sentence} {rest}"


def section(found: list[PastAlert], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("alerts.title"))]
    if not found:
        return [*blocks, Text(words("alerts.none"))]
    gravest_first = sorted(found, key=lambda each: (not each.is_on_activity, -each.level.rank))
    for each in sorted(gravest_first[:MAX_ALERTS], key=lambda each: each.stored.opened):
        facts = _facts(each, words)
        tone = Tone.WATCH if each.level is Level.ADVISORY else Tone.ALARM
        if words.language is Language.EN:
            blocks.append(Quotation(facts, each.message, tone=tone))
        else:
            own = gist(each.rule, each.message, each.observed, each.expected, words)
            name = words.name("rules", each.rule)
            blocks.append(Quotation(facts, own or f"{name}.", each.message, tone))
    if len(found) > MAX_ALERTS:
        blocks.append(Remark(words("alerts.more", count=len(found) - MAX_ALERTS)))
    return [*blocks, Remark(words("alerts.remark"))]


def _facts(alert: PastAlert, words: Words) -> str:
    row, level = alert.stored, words.name("levels", alert.level).upper()
    name = words.name("rules", alert.rule)
    facts = [words("alerts.named", level=level, rule=name, id=str(row.id))]
    if alert.closed_ns is None:
        facts.append(words("alerts.since", opened=row.opened))
    else:
        facts.append(words("alerts.between", opened=row.opened, closed=alert.closed_ns))
    if alert.told_ns != row.opened:
        facts.append(words("alerts.escalated", time=alert.told_ns))
    if row.acknowledged_by:
        facts.append(words("alerts.acknowledged", name=row.acknowledged_by))
    facts += [words(f"alerts.{key}") for key in ("provisional", "historical") if row._mapping[key]]
    return " · ".join(facts)
