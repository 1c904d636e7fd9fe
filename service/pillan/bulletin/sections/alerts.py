"""The alerts that were open in the period, each as it stood at the period's end."""

from collections.abc import Sequence

from pillan.alerts.queries import ListedAlert
from pillan.alerts.rows import read_causes
from pillan.bulletin.document import Block, Heading, Quotation, SmallPrint, Text
from pillan.bulletin.words import Words
from pillan.model.alert_level import Level
from pillan.model.time import parse_time
from pillan.views.answers.verdicts import Tone

MAX_ALERTS = 20


def in_brief(found: Sequence[ListedAlert], words: Words) -> str:
    if not found:
        return words("alerts.none")
    gravest = max((each["level"] for each in found), key=lambda level: level.rank)
    still_open = sum(each["closed"] is None for each in found)
    sentence = words("alerts.some", count=len(found), level=words.name("levels", gravest))
    rest = words("alerts.open", count=still_open) if still_open else words("alerts.closed")
    return f"{sentence} {rest}"


def section(found: Sequence[ListedAlert], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("alerts.title"))]
    if not found:
        return [*blocks, Text(words("alerts.none"))]
    shown = sorted(found, key=_gravity, reverse=True)[:MAX_ALERTS]
    blocks += [_quoted(each, words) for each in sorted(shown, key=lambda each: each["opened"])]
    if len(found) > MAX_ALERTS:
        blocks.append(SmallPrint(words("alerts.more", count=len(found) - MAX_ALERTS)))
    return [*blocks, SmallPrint(words("alerts.remark"))]


def _gravity(alert: ListedAlert) -> tuple[bool, int]:
    return any(each.is_on_activity for each in read_causes(alert["causes"])), alert["level"].rank


def _quoted(alert: ListedAlert, words: Words) -> Quotation:
    said = alert["translations"].get(words.language, alert)
    source = _facts(alert, said["title"], words)
    tone = Tone.WATCH if alert["level"] is Level.ADVISORY else Tone.ALARM
    if said["message"] is None:
        english = " ".join(filter(None, [alert["message"], alert["note"]]))
        return Quotation(source, words("alerts.in_english"), english, tone)
    return Quotation(source, " ".join(filter(None, [said["message"], said["note"]])), tone=tone)


def _facts(alert: ListedAlert, title: str, words: Words) -> str:
    level, opened_ns = words.name("levels", alert["level"]).upper(), parse_time(alert["opened"])
    facts = [words("alerts.named", level=level, title=title, id=str(alert["id"]))]
    if alert["closed"] is None:
        facts.append(words("alerts.since", opened=opened_ns))
    else:
        facts.append(words("alerts.between", opened=opened_ns, closed=parse_time(alert["closed"])))
    if alert["escalated"]:
        facts.append(words("alerts.escalated", time=parse_time(alert["escalated"])))
    if years := alert["return_period_years"]:
        facts.append(words("alerts.return_period", years=years))
    if alert["acknowledged_by"]:
        facts.append(words("alerts.acknowledged", name=alert["acknowledged_by"]))
    facts += [words("alerts.provisional")] * alert["provisional"]
    return " · ".join([*facts, *[words("alerts.historical")] * alert["historical"]])
