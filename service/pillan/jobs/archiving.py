"""Bringing waveform files into the archive."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pillan.formats.waveforms import read_segments
from pillan.jobs.reporter import Reporter
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, hull, merge, subtract
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import listed
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.archive.layout import day_of
from pillan.store.database import Database
from pillan.store.rule_states import file_time

_COMPARED_SAMPLES = 100


def archive_files(
    files: Sequence[Path],
    volcanoes: Sequence[Volcano],
    archive: Archive,
    database: Database,
    window: Span,
    reporter: Reporter,
) -> dict[str, list[Span]]:
    """Archive the volcanoes' samples in `window`. Returns their spans by volcano id.

    Raises InputError, having written nothing, if there are none.
    """
    spans: dict[str, list[Span]] = defaultdict(list)
    offered: list[Span] = []
    taken: set[str] = set()
    foreign: set[str] = set()
    differing: dict[str, Path] = {}
    if not (files := [path for path in files if _may_reach(path, window)]):
        raise InputError("The SDS tree has no day between --start and --end.")
    with reporter.task("Archiving", sum(path.stat().st_size for path in files)) as advance:
        for path in files:
            for segment in read_segments(path, reporter.warn):
                channel, part = segment.channel, segment.between(*window)
                owners = [each.id for each in volcanoes if each.takes(channel)]
                (taken if owners else foreign).add(channel)
                if owners and is_seismic(channel):
                    offered = [hull([*offered, Span(segment.start_ns, segment.end_ns)])]
                if owners and len(part.samples):
                    for owner in owners if is_seismic(channel) else ():
                        grown = merge([*spans[owner], Span(part.start_ns, part.end_ns)], DAY_NS)
                        _mark_as_from_files(database, owner, subtract(grown, spans[owner]))
                        spans[owner] = grown
                    if channel not in differing and _differs_from_archived(archive, part):
                        differing[channel] = path
                    archive.add(part)
            advance(path.stat().st_size)
        if not spans:
            raise InputError(_why_nothing(offered, taken, foreign))
    if foreign:
        reporter.warn(f"Left out {listed(sorted(foreign))}, which the settings do not name.")
    if differing:
        reporter.warn(
            f"The archive already has other samples of {listed(sorted(differing))} at the same "
            f"times as {min(differing.values())}, and keeps its own."
        )
    return dict(spans)


def _may_reach(path: Path, window: Span) -> bool:
    """Spare decoding years of an SDS tree for one day. A record may reach across midnight."""
    day_ns = day_of(path)
    return day_ns is None or bool(clip([Span(day_ns - DAY_NS, day_ns + 2 * DAY_NS)], window))


def _differs_from_archived(archive: Archive, segment: Segment) -> bool:
    """Compare a few samples from the middle of the first overlap, if there is one."""
    overlaps = archive.spans(segment.channel, Span(segment.start_ns, segment.end_ns))
    if not overlaps or len(segment.between(*overlaps[0]).samples) < _COMPARED_SAMPLES:
        return False
    first = segment.index_at(sum(overlaps[0]) // 2) - _COMPARED_SAMPLES // 2
    new = segment.part(first, first + _COMPARED_SAMPLES)
    for record in archive.read(new.channel, Span(new.start_ns, new.end_ns)):
        old = record.between(new.start_ns, new.end_ns)
        own = new.between(old.start_ns, old.end_ns).samples
        if not np.isclose(old.rate_hz, new.rate_hz, rtol=1e-3):
            return True
        if len(own) == len(old.samples) and not np.allclose(own, old.samples, atol=0):
            return True
    return False


def _mark_as_from_files(database: Database, volcano_id: str, spans: list[Span]) -> None:
    """Do it before the samples are written, since a running service follows the archive.

    A file with a wrong clock must not silence the alerts of a time that is still to come.
    """
    if spans and (past := clip(spans, Span(spans[0].start_ns, time.time_ns()))):
        with database.write(volcano_id) as connection:
            file_time(connection, volcano_id).add(past)


def _why_nothing(offered: list[Span], taken: set[str], foreign: set[str]) -> str:
    if offered:
        start, end = map(format_time, offered[0])
        return f"The files hold data from {start} to {end}, all outside --start and --end."
    if taken:
        return f"The files hold no ground motion, only {listed(sorted(taken))}."
    if foreign:
        stations = listed(sorted(set(map(station_of, foreign))))
        return f"The files hold data from {stations}, but no channel that the settings name."
    return "None of the files holds a waveform that can be read."
