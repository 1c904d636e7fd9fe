"""A bulletin of one volcano, or of several with the gravest first."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import (
    AnswerBlock,
    Banner,
    Block,
    Chapter,
    Document,
    Heading,
    SmallPrint,
    TableBlock,
    Text,
)
from pillan.bulletin.html import as_html
from pillan.bulletin.pdf import as_pdf
from pillan.bulletin.period import Period
from pillan.bulletin.sections import (
    activity,
    alerts,
    amplitude,
    classes,
    edifice,
    families,
    notes,
    places,
    rate_trend,
    sizes,
    stations,
)
from pillan.bulletin.words import Words
from pillan.model.bulletin import FileFormat
from pillan.model.phrasebook import Language
from pillan.model.time import to_datetime
from pillan.model.version import __version__
from pillan.settings.project import Volcano
from pillan.views.answers import assessment
from pillan.views.answers.verdicts import Tone
from pillan.views.stations.amplitudes import tremor_rows

WRITERS: dict[FileFormat, Callable[[Document], bytes]] = {
    FileFormat.HTML: as_html,
    FileFormat.PDF: as_pdf,
}

_WELL_RECORDED = 0.95


class _Chapter(NamedTuple):
    name: str
    answers: list[AnswerBlock]
    events: int | None
    alerts: int
    blocks: list[Block]


def compose(
    connection: Connection,
    volcanoes: Sequence[Volcano],
    period: Period,
    language: Language,
    observatory: str | None = None,
) -> Document:
    words = Words(language)
    chapters = [_chapter(BulletinContext(connection, each, period), words) for each in volcanoes]
    kind = words(f"periods.{period.kind}")
    if len(chapters) == 1:
        title, blocks = f"{chapters[0].name}: {kind}", chapters[0].blocks
    else:
        chapters.sort(key=lambda each: sorted(list(Tone).index(a.tone) for a in each.answers))
        title, blocks = f"{words('head.all')}: {kind}", _overview(chapters, words)
        for each in chapters:
            blocks += [Chapter(each.name), *each.blocks]
    footer = words("head.footer", version=__version__, written=time.time_ns())
    return Document(language, observatory, title, _subtitle(period, words), blocks, footer)


def _subtitle(period: Period, words: Words) -> str:
    first_ns, last_ns = period.span.start_ns, period.span.end_ns - 1
    first = to_datetime(first_ns)
    return words(
        f"spans.{period.kind}",
        first=words.date(first_ns),
        last=words.date(last_ns),
        week=first.isocalendar().week,
        month=words.month(first_ns).capitalize(),
        year=str(first.year),
    )


def _overview(chapters: Sequence[_Chapter], words: Words) -> list[Block]:
    rows = [
        [
            each.name,
            *(answer.verdict.rstrip(".") for answer in each.answers),
            *map(words.number, (each.events, each.alerts)),
        ]
        for each in chapters
    ]
    return [Heading(words("head.overview")), TableBlock(words.heads("head.heads"), rows, "<<<<>>")]


def _chapter(record: BulletinContext, words: Words) -> _Chapter:
    raised, answered = record.alerts, record.assessment["answers"]
    active, largest = families.active_families(record), sizes.largest_events(record)
    tremor = tremor_rows(record.connection, record.selection)
    channels = stations.channels_of(record)
    answers = [
        _answer(answered["rate"], activity.figures_in_words(record, words), words),
        _answer(answered["sources"], families.figures_in_words(record, active, words), words),
        _answer(answered["edifice"], edifice.figures_in_words(record, tremor, words), words),
    ]
    brief = [alerts.in_brief(raised, words)]
    brief += [sizes.in_brief(largest[0], words)] if largest else []
    brief += [stations.in_brief(record, channels, words)] if channels else []
    blocks = [
        *_warnings(record, words),
        Heading(words("head.summary")),
        *answers,
        Text(" ".join(brief)),
        SmallPrint(_clock(record, words)),
        *alerts.section(raised, words),
        *rate_trend.section(record, words),
        *classes.section(record, words),
        *activity.section(record, words),
        *families.section(record, active, words),
        *sizes.section(record, largest, words),
        *places.section(record, words),
        *amplitude.section(record, tremor, words),
        *edifice.section(record, words),
        *stations.section(record, channels, words),
        *notes.section(record, words),
    ]
    settings = record.volcano.settings
    name = words("head.simulated_name", name=settings.name) if settings.simulated else settings.name
    events = record.local.ids.size if record.exposure else None
    return _Chapter(name, answers, events, len(raised), blocks)


def _answer(answer: assessment.Answer, sentences: Sequence[str], words: Words) -> AnswerBlock:
    said = answer["translations"].get(words.language, answer)
    return AnswerBlock(said["question"], answer["tone"], f"{said['text']}.", " ".join(sentences))


def _warnings(record: BulletinContext, words: Words) -> list[Block]:
    told = [words("head.simulated")] * record.volcano.settings.simulated
    if record.recorded is None:
        told.append(words("head.empty"))
    elif not record.exposure:
        told.append(words("head.unrecorded", **record.recorded._asdict()))
    else:
        told += [words("head.partial", end=record.span.end_ns)] * record.is_partial
        if record.exposure < _WELL_RECORDED:
            told.append(words("head.gaps", percent=max(100 * record.exposure, 0.1)))
    return [Banner(each) for each in told]


def _clock(record: BulletinContext, words: Words) -> str:
    zone = record.volcano.settings.timezone
    ends = (to_datetime(each).astimezone(ZoneInfo(zone)) for each in record.span)
    offsets = dict.fromkeys(f"{moment:%z}".replace("-", "−") for moment in ends)
    if list(offsets) == ["+0000"]:
        return words("head.utc")
    listed = words.listed([f"UTC{each[:3]}:{each[3:5]}" for each in offsets])
    return f"{words('head.utc')} {words('head.local', zone=zone, offset=listed)}"
