"""How much of the period each channel recorded, and what was wrong with it."""

import time
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import func, select

from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, Quotation, TableBlock, Text
from pillan.bulletin.words import UNKNOWN, Words, stamp
from pillan.model.health import Fault
from pillan.model.spans import Span, clip
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.plots import colours, figures, time_axis
from pillan.plots.colours import INK
from pillan.queries.selection import Selection
from pillan.store.conditions import overlapping
from pillan.store.span_sets import SpanSet
from pillan.store.tables import coverage
from pillan.store.tables.amplitudes import channel_faults
from pillan.views.stations.channels import ChannelRow, channel_rows
from pillan.views.stations.health import mute_rows

MAX_DRAWN = 40

_SOUND_SHARE = 0.9

Faults = dict[str, dict[Fault, list[Span]]]


def channels_of(record: BulletinContext) -> list[ChannelRow]:
    """Return none if no channel has data in the period."""
    selection = Selection((record.volcano,), _owed(record))
    rows = channel_rows(record.connection, selection, time.time_ns())
    return rows if any(row["availability"] for row in rows) else []


def _owed(record: BulletinContext) -> Span:
    """No station owes data from before the volcano's first waveform."""
    query = select(func.min(coverage.c.start_time)).filter_by(volcano=record.volcano.id)
    first_ns, (start_ns, end_ns) = record.connection.scalar(query), record.span
    begins_within = first_ns is not None and start_ns + MINUTE_NS < first_ns < end_ns
    return Span(first_ns, end_ns) if begins_within else record.span


def in_brief(record: BulletinContext, channels: Sequence[ChannelRow], words: Words) -> str:
    shares = [row["availability"] or 0.0 for row in channels]
    told = words("stations.mean", count=len(shares), percent=_percent(sum(shares) / len(shares)))
    if poor := sum(share < _SOUND_SHARE for share in shares):
        told += " " + words("stations.poor", count=poor, percent=100 * _SOUND_SHARE)
    if (owed := _owed(record)) != record.span:
        told += " " + words("stations.since", start=owed.start_ns)
    return told


def section(record: BulletinContext, channels: Sequence[ChannelRow], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("stations.title"))]
    if not channels:
        return [*blocks, Text(words("stations.none"))]
    faults = _faults(record)
    rows = [
        [
            row["id"],
            words.number(_percent(row["availability"] or 0.0), ".1f"),
            words.number(row["gaps"]),
            _in_words(faults[row["id"]], words),
        ]
        for row in channels
    ]
    blocks += [Text(in_brief(record, channels, words)), _figure(record, channels, faults, words)]
    blocks.append(TableBlock(words.heads("stations.heads"), rows, "<>><"))
    for mute in mute_rows(record.connection, record.selection):
        times = {"start": stamp(mute["start"]), "end": stamp(mute["end"])}
        key = "stations.muted" if mute["end"] else "stations.still_muted"
        source = words(key, target=mute["target"], name=mute["muted_by"], **times)
        blocks.append(Quotation(source, mute["reason"]))
    return blocks


def _percent(share: float) -> float:
    """Only a channel with no gap reads 100."""
    return 100.0 if share >= 1 else min(100 * share, 99.9)


def _faults(record: BulletinContext) -> Faults:
    own, span = channel_faults.c, record.span
    query = select(channel_faults).where(overlapping(channel_faults, record.volcano.id, span))
    found: Faults = defaultdict(lambda: defaultdict(list))
    for row in record.connection.execute(query.where(own.fault != Fault.MISSING.value)):
        found[row.channel][Fault(row.fault)] += clip([Span(row.start_time, row.end_time)], span)
    return found


def _in_words(faults: dict[Fault, list[Span]], words: Words) -> str:
    parts = []
    for fault in (each for each in Fault if each in faults):
        length_ns = sum(each.duration_ns for each in faults[fault])
        unit, unit_ns = ("min", MINUTE_NS) if length_ns < 2 * HOUR_NS else ("h", HOUR_NS)
        length = words.number(max(round(length_ns / unit_ns), 1))
        parts.append(f"{words.name('faults', fault)} ({length} {unit})")
    return ", ".join(parts) or UNKNOWN


def _figure(
    record: BulletinContext, channels: Sequence[ChannelRow], faults: Faults, words: Words
) -> Picture:
    poorest = sorted(channels, key=lambda row: row["availability"] or 0.0)[:MAX_DRAWN]
    names = sorted(row["id"] for row in poorest)
    figure, [axes] = time_axis.time_panels([0.25 + 0.125 * len(names)], record.shown, words)
    for place, name in enumerate(names):
        held = SpanSet(record.connection, coverage, volcano=record.volcano.id, channel=name)
        faulty = [span for spans in faults[name].values() for span in spans]
        for spans, colour, label in (
            ([record.span], colours.UNRECORDED, "no_data"),
            (held.within(record.span), INK, "data"),
            (faulty, colours.ORANGE, "fault"),
        ):
            if spans:
                style: figures.Style = {"facecolor": colour, "label": words(f"figures.{label}")}
                axes.broken_barh(time_axis.bars(spans), (place - 0.35, 0.7), **style)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    figures.add_key(figure, axes)
    key = "stations.figure" if len(names) == len(channels) else "stations.poorest"
    return pictures.picture(figure, words(key, count=len(names)))
