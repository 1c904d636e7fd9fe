"""Bringing waveform files into the archive."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pillan.formats.waveforms import read_segments
from pillan.jobs.reporter import Reporter
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.spans import Span, clip, hull, merge, subtract
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import listed
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.rule_states import file_time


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
                    archive.add(part)
            advance(path.stat().st_size)
        if not spans:
            raise InputError(_why_nothing(offered, taken, foreign))
    if foreign:
        reporter.warn(f"Left out {listed(sorted(foreign))}, which the settings do not name.")
    return dict(spans)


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
