"""Is the rate unusual for the season and the weather?"""

from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, SmallPrint, TableBlock, Text
from pillan.bulletin.sections import rate_figures
from pillan.bulletin.words import UNKNOWN, Words, stamp
from pillan.views.answers.rates import SUBJECTS, ComparedCount
from pillan.views.rates.swarms import SwarmFilter, swarm_rows

MAX_SWARMS = 10


def figures_in_words(record: BulletinContext, words: Words) -> list[str]:
    rates = record.assessment["rates"]
    whole = rates[0]
    if not record.exposure:
        return [words("rate.unrecorded")]
    if whole["count"] is None:
        return [f"{_standing(whole, words)}."]
    matches = [words("rate.matches", count=whole["template_only"])] * (whole["template_only"] > 0)
    if whole["expected"] is None:
        return [words("rate.no_history", count=whole["count"]), *matches]
    names = [
        words(f"classes.{e['subject']}")
        for e in rates
        if e["reason"] and e["subject"] in ("LP", "VT")
    ]
    unknown_classes = [words("rate.untold", classes=words.listed(names))] if names else []
    named = [each for each in rates[1:] if each["unusual"]]
    if all(each["count"] != whole["count"] for each in named):
        named.insert(0, whole)
    return [
        *(_compared(each, words) for each in named),
        *matches,
        *_basis(whole, words),
        *unknown_classes,
    ]


def _standing(row: ComparedCount, words: Words) -> str:
    reason = row["reason"]
    return words(
        f"standings.no_{reason.name.lower()}" if reason else f"standings.{row['in_range']}"
    )


def _compared(row: ComparedCount, words: Words) -> str:
    return words(
        "rate.compared",
        events=words(f"counts.{row['subject']}", count=row["count"]),
        expected=row["expected"],
        low=row["expected_low"],
        high=row["expected_high"],
    )


def _basis(row: ComparedCount, words: Words) -> list[str]:
    """Say what the expectation knows, since "unusual for the season" may be beyond it."""
    if row["provisional"]:
        return [words("rate.young", count=max(row["history_days"], 1))]
    season = "season" if row["seasonal"] else "no_season"
    return [
        words(f"rate.{season if row['knows_season'] else 'season_unknown'}"),
        words("rate.weather" if row["knows_weather"] else "rate.no_weather"),
    ]


def section(record: BulletinContext, words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("rate.title"))]
    if not record.exposure:
        return [*blocks, Text(words("rate.unrecorded"))]
    deep_km, rates = record.volcano.settings.location.deep_km, record.assessment["rates"]
    rows = [
        [
            words(f"series.{row['subject']}", deep_km=deep_km),
            words.number(row["count"]),
            words.number(row["expected"], "amount"),
            UNKNOWN
            if row["expected"] is None
            else words("rate.range", low=row["expected_low"], high=row["expected_high"]),
            _standing(row, words),
        ]
        for row in rates
    ]
    blocks += [
        TableBlock(words.heads("rate.heads"), rows, "<>>><"),
        SmallPrint(words("rate.remark")),
    ]
    shown = {
        row["subject"]: SUBJECTS[row["subject"]]
        for row in rates
        if row["subject"] == "all" or row["count"] or row["expected_low"]
    }
    blocks += rate_figures.blocks(record, shown, words)
    return [*blocks, *_swarms(record, words)]


def _swarms(record: BulletinContext, words: Words) -> list[Block]:
    found = swarm_rows(record.connection, record.selection, SwarmFilter())
    largest = sorted(found, key=lambda row: -row["size"])[:MAX_SWARMS]
    rows = [
        [
            words.name("classes", row["class"]),
            stamp(row["start"]),
            stamp(row["end"]),
            words.number(row["size"]),
            words.number(row["peak_per_day"]),
            words.number(row["largest_magnitude"], ".1f"),
        ]
        for row in sorted(largest, key=lambda row: row["start"])
    ]
    if not rows:
        return []
    told = Text(words("swarms.some", count=len(found)))
    return [told, TableBlock(words.heads("swarms.heads"), rows, "<<<>>>")]
