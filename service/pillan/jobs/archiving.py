"""Bringing waveform files into the archive."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from pillan.formats.waveforms import read_segments
from pillan.jobs.reporter import Reporter
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.spans import Span, hull, merge
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import listed
from pillan.settings.project import Volcano
from pillan.store.archive import Archive


def archive_files(
    files: Sequence[Path],
    volcanoes: Sequence[Volcano],
    archive: Archive,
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
                    archive.add(part)
                    for owner in owners if is_seismic(channel) else ():
                        covered = Span(part.start_ns, part.end_ns)
                        spans[owner] = merge([*spans[owner], covered], DAY_NS)
            advance(path.stat().st_size)
        if not spans:
            raise InputError(_why_nothing(offered, taken, foreign))
    if foreign:
        reporter.warn(f"Left out {listed(sorted(foreign))}, which the settings do not name.")
    return dict(spans)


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
