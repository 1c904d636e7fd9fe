"""Bringing waveform files into the archive."""

import time
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from pillan.formats.waveforms import read_segments
from pillan.jobs.packing import PackRequest, Run, pack_file, runs_in, stamp_of
from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.health import CLOCK_TOLERANCE_NS, ClockFault
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, hull, merge, subtract
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import listed
from pillan.pipeline.worker_context import without_secrets
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.archive.layout import day_of
from pillan.store.clock_faults import store_clock_faults
from pillan.store.database import Database
from pillan.store.rule_states import file_time

# A smaller file costs less than its task, and a worker's answer holds a whole file's records.
_SENT_BYTES = range(2**16, 2**26)
_DATA_NS_PER_BYTE = 400_000
"""Archiving a byte takes about as long as detecting on this much data."""


def archive_files(
    files: Sequence[Path],
    volcanoes: Sequence[Volcano],
    archive: Archive,
    database: Database,
    window: Span,
    reporter: Reporter,
    pool: Pool = ALONE,
) -> dict[str, list[Span]]:
    """Archive the volcanoes' samples in `window`. Returns their spans by volcano id.

    Those dated in the future are set aside. Raises InputError if there are no others.
    """
    spans: dict[str, list[Span]] = defaultdict(list)
    offered: list[Span] = []
    taken: set[str] = set()
    foreign: set[str] = set()
    differing: dict[str, Path] = {}
    if not (files := [path for path in files if _may_reach(path, window)]):
        raise InputError("The SDS tree has no day between --start and --end.")
    misdated: list[tuple[str, Span]] = []
    future = Span(max(time.time_ns() + CLOCK_TOLERANCE_NS, window.start_ns), window.end_ns)
    window = Span(window.start_ns, min(window.end_ns, future.start_ns))
    with (
        reporter.task("Archiving", sum(path.stat().st_size for path in files)) as advance,
        closing(_runs_by_file(files, volcanoes, archive, window, reporter, pool)) as by_file,
    ):
        for path, runs in by_file:
            storer = _Storer(path, archive, window)
            for number, run in enumerate(runs):
                owners = [each.id for each in volcanoes if each.takes(run.channel)]
                (taken if owners else foreign).add(run.channel)
                if owners and is_seismic(run.channel):
                    offered = [hull([*offered, run.span])]
                if owners and clip([run.span], future):
                    segment = storer.read_again(number, run).between(*future)
                    archive.set_aside(segment)
                    misdated.append((run.channel, segment.span))
                if run.wanted:
                    for owner in owners if is_seismic(run.channel) else ():
                        grown = merge([*spans[owner], run.wanted], DAY_NS)
                        _mark_as_from_files(database, owner, subtract(grown, spans[owner]))
                        spans[owner] = grown
                    if storer.store(number, run):
                        differing.setdefault(run.channel, path)
            advance(path.stat().st_size)
        if not spans:
            nothing = _why_nothing(offered, taken, foreign)
            raise InputError(_dated_in_future(misdated) if misdated else nothing)
    if misdated:
        _store_misdated(database, misdated, hull(each for own in spans.values() for each in own))
        reporter.warn(_dated_in_future(misdated))
    if foreign:
        reporter.warn(f"Left out {listed(sorted(foreign))}, which the settings do not name.")
    if differing:
        reporter.warn(
            f"The archive already has other samples of {listed(sorted(differing))} at the same "
            f"times as {min(differing.values())}, and keeps its own."
        )
    return dict(spans)


def _runs_by_file(
    files: Sequence[Path],
    volcanoes: Sequence[Volcano],
    archive: Archive,
    window: Span,
    reporter: Reporter,
    pool: Pool,
) -> Generator[tuple[Path, Iterable[Run]], None, None]:
    """Have workers pack the files that they can, and pack the rest here as they are stored."""
    sent = {path: stamp for path in files if (stamp := stamp_of(path)).size in _SENT_BYTES}
    pool = pool.for_data(sum(each.size for each in sent.values()) * _DATA_NS_PER_BYTE)
    told = [without_secrets(each) for each in volcanoes]
    orders = (PackRequest(path.absolute(), sent[path], told, archive.root, window) for path in sent)
    with closing(pool.run(pack_file, orders)) as answers:
        for path in files:
            if pool is not ALONE and path in sent and (runs := next(answers)) is not None:
                yield path, runs
            else:
                yield path, runs_in(path, volcanoes, archive, window, reporter.warn)


class _Storer:
    """Appends one file's runs, in their order."""

    def __init__(self, path: Path, archive: Archive, window: Span) -> None:
        self._path, self._archive, self._window = path, archive, window
        self._segments: Iterator[tuple[int, Segment]] | None = None
        self._last: tuple[int, Segment | None] = -1, None

    def store(self, number: int, run: Run) -> bool:
        """Return whether the archive has other samples at the same times."""
        if self._archive.add_packed(run.packed):
            return run.differs
        # Since it was packed, an earlier file or a feed has brought some of its times.
        part = self.read_again(number, run).between(*self._window)
        differs = self._archive.contradicts(part)
        self._archive.add(part)
        return differs

    def read_again(self, number: int, run: Run) -> Segment:
        self._segments = self._segments or enumerate(read_segments(self._path, lambda _: None))
        if self._last[0] != number:
            self._last = next(
                (each for each in self._segments if each[0] == number), (number, None)
            )
        segment = self._last[1]
        if segment and (segment.channel, segment.start_ns) == (run.channel, run.span.start_ns):
            return segment
        raise InputError(f"{self._path} changed while it was read: run the command again.")


def _may_reach(path: Path, window: Span) -> bool:
    """Spare decoding years of an SDS tree for one day. A record may reach across midnight."""
    day_ns = day_of(path)
    return day_ns is None or bool(clip([Span(day_ns - DAY_NS, day_ns + 2 * DAY_NS)], window))


def _mark_as_from_files(database: Database, volcano_id: str, spans: list[Span]) -> None:
    """Do it before the samples are written, since a running service follows the archive.

    A file with a wrong clock must not silence the alerts of a time that is still to come.
    """
    if spans and (past := clip(spans, Span(spans[0].start_ns, time.time_ns()))):
        with database.write(volcano_id) as connection:
            file_time(connection, volcano_id).add(past)


def _store_misdated(database: Database, misdated: list[tuple[str, Span]], sound: Span) -> None:
    """Nothing tells when they were recorded, so they count as the sequel of the other files."""
    faults = []
    for channel in {channel for channel, _ in misdated}:
        own = merge(span for key, span in misdated if key == channel)
        span = Span(sound.end_ns, sound.end_ns + sum(each.duration_ns for each in own))
        faults.append(ClockFault(channel, span, own[0].start_ns - sound.end_ns))
    with database.write() as connection:
        store_clock_faults(connection, faults)


def _dated_in_future(misdated: list[tuple[str, Span]]) -> str:
    channels, spans = zip(*misdated, strict=True)
    return (
        f"Set aside samples of {listed(sorted(set(channels)))} that are dated in the future, up "
        f"to {format_time(hull(spans).end_ns)}: the station's clock or this machine's is wrong."
    )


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
