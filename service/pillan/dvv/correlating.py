"""Correlating the archive's days: those that are new, and those whose data has changed."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from pillan.dvv.function_storage import day_digests, set_day_digest, store_functions
from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.model.channel import station_of
from pillan.model.noise import DailyFunction, Origin, pair_name
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, MINUTE_NS, floor_to
from pillan.model.wording import listed
from pillan.pipeline.worker_context import WorkerContext
from pillan.pipeline.workspace import Workspace
from pillan.science.noise.correlating import WINDOW_NS, DayCorrelator
from pillan.science.noise.one_bit import NoiseRecipe, NoiseWindow, Response
from pillan.store.provenance import provenance_id

LEAST_DATA_NS = 15 * MINUTE_NS
"""A station with less than this in a day is left out of it."""

_RECIPE = {"rate_hz", "keep_hz", "max_lag_s", "whiten"}
_QUICKER_THAN_DETECTION = 4
_PROBES_HZ = np.array([0.1, 1.0, 10.0])


class DueDay(NamedTuple):
    day_ns: int
    digest: str
    changed_ns: int | None
    """By the wall clock, when its files last changed. None if it has never been done."""


class _Correlated(NamedTuple):
    functions: dict[str, DailyFunction]
    """By pair."""
    in_counts: set[str]
    """The stations that had no response."""


def correlate_due(
    workspace: Workspace, window: Span, reporter: Reporter, pool: Pool = ALONE
) -> None:
    """Correlate each day that `window` touches, if it is due."""
    due, in_counts = list(due_days(workspace, window)), set[str]()
    pool = pool.for_data((len(due) - 1) * DAY_NS // _QUICKER_THAN_DETECTION)
    contexts = (WorkerContext.of(workspace, _day_of(each.day_ns)) for each in due)
    with (
        reporter.task("Correlating noise", len(due) * DAY_NS) as advance,
        closing(pool.run(_correlate_in_worker, contexts)) as correlated,
    ):
        for day in due:
            if pool is ALONE:
                in_counts |= correlate_day(workspace, day, advance)
            else:
                in_counts |= _store(workspace, day, next(correlated))
                advance(DAY_NS)
    if in_counts and workspace.responses:
        reporter.warn(
            f"The inventory has no response for {listed(sorted(in_counts))} on some days, so that "
            "noise was correlated in counts and its dv/v is flagged."
        )


def due_days(workspace: Workspace, window: Span) -> Iterator[DueDay]:
    if not workspace.settings.dvv.enabled:
        return
    span = Span(floor_to(window.start_ns, DAY_NS), window.end_ns)
    with workspace.database.read() as connection:
        done = day_digests(connection, workspace.id, span)
    recipe = workspace.settings.dvv.model_dump(include=_RECIPE)
    for day_ns in (e for e in workspace.archive.days() if span.start_ns <= e < span.end_ns):
        files = {
            channel: (changed_ns, _response_marks(workspace, channel, day_ns))
            for channel in _verticals(workspace, day_ns)
            if (changed_ns := workspace.archive.modified_ns(channel, day_ns))
        }
        digest = hashlib.sha256(json.dumps([recipe, files], sort_keys=True).encode()).hexdigest()
        if files and digest != done.get(day_ns):
            latest_ns = max(changed_ns for changed_ns, _ in files.values())
            yield DueDay(day_ns, digest, latest_ns if day_ns in done else None)


def correlate_day(workspace: Workspace, due: DueDay, on_step: Callable[[int], None]) -> set[str]:
    """Store a day's functions. Returns the stations that had no response."""
    return _store(workspace, due, _correlate(workspace, _day_of(due.day_ns), on_step))


def _day_of(day_ns: int) -> Span:
    return Span(day_ns, day_ns + DAY_NS)


def _correlate_in_worker(context: WorkerContext) -> _Correlated:
    return _correlate(context.open(), context.span, lambda _: None)


def _correlate(workspace: Workspace, day: Span, on_step: Callable[[int], None]) -> _Correlated:
    settings = workspace.settings.dvv
    recipe = NoiseRecipe(settings.rate_hz, settings.keep_hz, settings.max_lag_s, settings.whiten)
    held = _fullest_channels(workspace, day)
    channels = {station_of(channel): channel for channel in held}
    correlator = DayCorrelator(list(channels), recipe)
    rates_hz: dict[str, set[float]] = defaultdict(set)
    in_counts: set[str] = set()
    for start_ns in range(day.start_ns, day.end_ns, WINDOW_NS):
        window, records = Span(start_ns, start_ns + WINDOW_NS), {}
        for station, channel in channels.items():
            if clip(held[channel], window) and (record := _record(workspace, channel, window)):
                records[station] = record
                rates_hz[station].add(record.rate_hz)
                in_counts |= set() if record.response else {station}
            on_step(0)
        if records:
            correlator.add(records)
        on_step(WINDOW_NS)

    functions = {}
    for first, second, samples, coverage in correlator.functions():
        both = dict.fromkeys((first, second))
        own_hz = tuple(rate for station in both for rate in sorted(rates_hz[station]))
        origin = Origin(
            own_hz,
            recipe.held_hz(min(own_hz)),
            tuple(channels[station] for station in both),
            tuple(station for station in both if station in in_counts),
            recipe.whiten,
        )
        function = DailyFunction(day.start_ns, samples, recipe.rate_hz, origin, coverage)
        functions[pair_name(first, second)] = function
    return _Correlated(functions, in_counts)


def _store(workspace: Workspace, due: DueDay, correlated: _Correlated) -> set[str]:
    settings, (functions, in_counts) = workspace.settings.dvv, correlated
    with workspace.database.write(workspace.id) as connection:
        made_id = provenance_id(
            connection, {"dvv": settings.model_dump(mode="json", include=_RECIPE)}
        )
        for pair, function in functions.items():
            store_functions(connection, workspace.id, pair, [function], made_id, keep_fuller=True)
        set_day_digest(connection, workspace.id, due.day_ns, due.digest)
    return in_counts


def _verticals(workspace: Workspace, day_ns: int) -> list[str]:
    noon_ns = day_ns + DAY_NS // 2
    return [each for each in workspace.channels(Span(noon_ns, noon_ns)) if each.endswith("Z")]


def _fullest_channels(workspace: Workspace, day: Span) -> dict[str, list[Span]]:
    """Return one channel of each station, with its spans.

    Of those that are about as full, a seismometer comes before an accelerometer, and a broad band
    before a short period. So a few lost packets do not change the instrument.
    """
    by_station = defaultdict(list)
    for channel in _verticals(workspace, day.start_ns):
        spans = workspace.archive.spans(channel, day)
        held_ns = sum(each.duration_ns for each in spans)
        # L, V and U are the bands of 1 Hz and below, and M of under 10 Hz.
        if held_ns >= LEAST_DATA_NS and channel[-3] not in "MLVU":
            by_station[station_of(channel)].append((channel, held_ns, spans))
    chosen = {}
    for own in by_station.values():
        most_ns = max(held_ns for _, held_ns, _ in own)
        channel, _, spans = min(
            (each for each in own if 2 * each[1] > most_ns),
            key=lambda each: (each[0][-2] != "H", each[0][-3] != "H", each[0]),
        )
        chosen[channel] = spans
    return chosen


def _record(workspace: Workspace, channel: str, window: Span) -> NoiseWindow | None:
    """In the window in which a channel changes its rate, the longer part is taken."""
    traces = workspace.traces(window, [channel])
    if len(traces) > 1:
        traces.sort(key=lambda each: -np.isfinite(each.samples).mean())
    if not traces:
        return None
    known = np.isfinite(traces[0].samples)
    first_ns = traces[0].grid.time_ns(traces[0].first + int(known.argmax()))
    response = _response(workspace, channel, first_ns)
    return NoiseWindow(traces[0].samples, traces[0].grid.rate_hz, response) if known.any() else None


def _response(workspace: Workspace, channel: str, time_ns: int) -> Response | None:
    return workspace.responses.velocity_response(channel, time_ns) if workspace.responses else None


def _response_marks(workspace: Workspace, channel: str, day_ns: int) -> list[str]:
    """Return figures that change when the day's response is added or mended."""
    ends = (_response(workspace, channel, each) for each in (day_ns, day_ns + DAY_NS - 1))
    return [f"{gain:.4g}" for each in ends if each for gain in each(_PROBES_HZ)]
