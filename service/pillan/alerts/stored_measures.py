"""The amplitude, the tremor and the stations' faults, read from the database."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, select

from pillan.alerts.history import History
from pillan.alerts.imported_tremor import read_imported
from pillan.alerts.measures import Stations, Tremor, TremorMinute
from pillan.model.arrays import Floats, Integers
from pillan.model.channel import is_seismic
from pillan.model.spans import Span, clip, merge
from pillan.model.time import HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.project import Volcano
from pillan.store.clock_faults import measured_clock_faults, read_clock_faults
from pillan.store.conditions import during, overlapping
from pillan.store.health import muted_spans, read_faults, read_mutes
from pillan.store.span_sets import ALWAYS, JOIN_NS
from pillan.store.tables import coverage
from pillan.store.tables.amplitudes import amplitude_hours, tremor_minutes


def read_measures(
    connection: Connection, volcano: Volcano, history: History, start_ns: int
) -> None:
    """Replace what `history` holds of them from `start_ns` on."""
    span = Span(start_ns, ALWAYS.end_ns)
    hours_ns, ratios = _read_hours(connection, volcano.id, Span(start_ns - HOUR_NS, span.end_ns))
    history.update(span, amplitude=Series(hours_ns + HOUR_NS // 2, ratios))
    kept = history.tremor.minutes[: bisect_left(history.tremor.minutes, (start_ns,))]
    settings = volcano.settings.tremor
    history.tremor = replace(
        history.tremor,
        minutes=kept + read_tremor(connection, volcano.id, span),
        settings=settings,
        min_stations=settings.least_stations(volcano.settings.trigger.min_stations),
        recorded=(history.tremor.recorded - Coverage([span])) | _as_coverage(hours_ns),
    )
    # An import changes the history's revision, after which all of it is read.
    if start_ns == ALWAYS.start_ns:
        _add_imported(connection, volcano, history)
    history.stations = read_stations(connection, volcano, span, history.stations)


def _add_imported(connection: Connection, volcano: Volcano, history: History) -> None:
    imported, measured = read_imported(connection, volcano), history.tremor.recorded
    series = tuple(each.as_tremor(volcano, measured) for each in imported)
    history.tremor = replace(history.tremor, imported=series, earlier_peaks={})
    hourly = [history.amplitude, *(each.hourly_ratios(measured) for each in imported)]
    history.amplitude = Series(
        np.concatenate([each.times_ns for each in hourly]),
        np.concatenate([each.values for each in hourly]),
    )


def read_tremor_series(connection: Connection, volcano: Volcano) -> list[Tremor]:
    """Return the detector's raised minutes, and then the imported series."""
    series = [Tremor(read_tremor(connection, volcano.id, ALWAYS), volcano.settings.tremor)]
    if imported := read_imported(connection, volcano):
        measured = _as_coverage(_read_hours(connection, volcano.id, ALWAYS)[0])
        series += [each.as_tremor(volcano, measured) for each in imported]
    return series


def _read_hours(connection: Connection, volcano_id: str, span: Span) -> tuple[Integers, Floats]:
    """Return the start and the network's ratio of each hour that has one."""
    query = select(*amplitude_hours.c["time", "ratio"]).where(
        during(amplitude_hours, volcano_id, span), amplitude_hours.c.ratio.is_not(None)
    )
    table = np.fromiter(map(tuple, connection.execute(query)), dtype="i8,f8")
    return table["f0"], table["f1"]


def _as_coverage(hours_ns: Integers) -> Coverage:
    return Coverage(np.column_stack([hours_ns, hours_ns + HOUR_NS]))


def read_tremor(connection: Connection, volcano_id: str, span: Span) -> list[TremorMinute]:
    query = select(*tremor_minutes.c[("time", *TremorMinute._fields[1:])])
    query = query.where(during(tremor_minutes, volcano_id, span)).order_by(tremor_minutes.c.time)
    return [TremorMinute(*row) for row in connection.execute(query)]


def read_stations(
    connection: Connection, volcano: Volcano, span: Span, former: Stations
) -> Stations:
    """Return `former` with `span` read again."""
    window, spans = Coverage([span]), defaultdict(list)
    query = select(*coverage.c["channel", "start_time", "end_time"])
    query = query.where(overlapping(coverage, volcano.id, span))
    for channel, *times_ns in connection.execute(query):
        spans[channel].append(Span(*times_ns))
    recorded = {key: each - window for key, each in former.recorded.items()}
    for channel in filter(volcano.takes, spans):
        fresh = Coverage(clip(merge(spans[channel], JOIN_NS), span))
        recorded[channel] = recorded.get(channel, Coverage()) | fresh
    recorded = {key: each for key, each in recorded.items() if each}
    faults = read_faults(connection, volcano.id, span)
    faults |= measured_clock_faults(connection, volcano, span, recorded)
    found = {key: each - window for key, each in former.found.items()}
    for key in (key for key in faults if key[0] in recorded):
        found[key] = found.get(key, Coverage()) | Coverage(faults[key])
    set_aside = {key: each - window for key, each in former.set_aside.items()}
    for fault in read_clock_faults(connection, span):
        if is_seismic(fault.channel) and volcano.takes(fault.channel):
            own_span = Span(fault.span.start_ns, span.end_ns) if fault.is_ongoing else fault.span
            fresh = Coverage(clip([own_span], span))
            set_aside[fault.channel] = set_aside.get(fault.channel, Coverage()) | fresh
    mutes = read_mutes(connection, volcano.id)
    muted = {key: Coverage(muted_spans(mutes, key)) for key in recorded} if mutes else {}
    return Stations(recorded, {key: each for key, each in found.items() if each}, muted, set_aside)
