"""The amplitude, the tremor and the stations' faults, read from the database."""

from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise

from sqlalchemy import Connection, func, select

from pillan.alerts.history import History
from pillan.alerts.measures import Stations, Tremor, TremorMinute
from pillan.model.channel import station_of
from pillan.model.health import Fault
from pillan.model.spans import Span, clip, merge
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.health.clock import is_adrift
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.project import Volcano
from pillan.store.amplitude_tables import amplitude_hours, clock_offsets, tremor_minutes
from pillan.store.amplitudes import during
from pillan.store.health import muted_spans, read_faults, read_mutes
from pillan.store.span_sets import ALWAYS, JOIN_NS
from pillan.store.tables import coverage

CLOCK_LIFE_NS = 7 * DAY_NS
"""An offset stands until the next is measured, and this long at most."""


def read_measures(
    connection: Connection, volcano: Volcano, history: History, start_ns: int
) -> None:
    """Replace what `history` holds of them from `start_ns` on."""
    span = Span(start_ns, ALWAYS.end_ns)
    hours = select(*amplitude_hours.c["time", "ratio"]).where(
        during(amplitude_hours, volcano.id, Span(start_ns - HOUR_NS, span.end_ns)),
        amplitude_hours.c.ratio.is_not(None),
    )
    rows = connection.execute(hours).all()
    middles_ns = [time_ns + HOUR_NS // 2 for time_ns, _ in rows]
    history.update(span, amplitude=Series(middles_ns, [ratio for _, ratio in rows]))
    kept = history.tremor.minutes[: bisect_left(history.tremor.minutes, (start_ns,))]
    history.tremor = Tremor(
        kept + read_tremor(connection, volcano.id, span), volcano.settings.tremor
    )
    history.stations = read_stations(connection, volcano, span, history.stations)


def read_tremor(connection: Connection, volcano_id: str, span: Span) -> list[TremorMinute]:
    query = select(*tremor_minutes.c[("time", *TremorMinute._fields[1:])])
    query = query.where(during(tremor_minutes, volcano_id, span)).order_by(tremor_minutes.c.time)
    return [TremorMinute(*row) for row in connection.execute(query)]


def read_stations(
    connection: Connection, volcano: Volcano, span: Span, former: Stations
) -> Stations:
    """Return `former` with `span` read again."""
    own, window, spans = coverage.c, Coverage([span]), defaultdict(list)
    query = select(own.channel, own.start_time, own.end_time).where(
        own.volcano == volcano.id, own.end_time > span.start_ns, own.start_time < span.end_ns
    )
    for channel, *times_ns in connection.execute(query):
        spans[channel].append(Span(*times_ns))
    recorded = {key: each - window for key, each in former.recorded.items()}
    for channel in filter(volcano.takes, spans):
        fresh = Coverage(clip(merge(spans[channel], JOIN_NS), span))
        recorded[channel] = recorded.get(channel, Coverage()) | fresh
    recorded = {key: each for key, each in recorded.items() if each}
    faults, adrift = read_faults(connection, volcano.id, span), _adrift(connection, volcano, span)
    faults |= {(c, Fault.CLOCK): adrift[station_of(c)] for c in recorded if station_of(c) in adrift}
    found = {key: each - window for key, each in former.found.items()}
    for key in (key for key in faults if key[0] in recorded):
        found[key] = found.get(key, Coverage()) | Coverage(faults[key])
    mutes = read_mutes(connection, volcano.id)
    muted = {key: Coverage(muted_spans(mutes, key)) for key in recorded} if mutes else {}
    return Stations(recorded, {key: each for key, each in found.items() if each}, muted)


def _adrift(connection: Connection, volcano: Volcano, span: Span) -> dict[str, list[Span]]:
    own, limit_s = clock_offsets.c, volcano.settings.health.clock_s
    recent = during(clock_offsets, volcano.id, Span(span.start_ns - CLOCK_LIFE_NS, span.end_ns))
    suspects = select(own.station).where(recent, func.abs(own.offset_s) >= limit_s)
    query = select(own.station, own.time, own.offset_s, own.error_s).order_by(own.time)
    measured = defaultdict(list)
    for station, time_ns, *offset in connection.execute(
        query.where(recent, own.station.in_(suspects))
    ):
        measured[station].append((time_ns, is_adrift(offset[0], offset[1], limit_s)))
    adrift = {}
    for station, verdicts in measured.items():
        pairs = pairwise([*verdicts, (ALWAYS.end_ns, False)])
        spans = (Span(at, min(until, at + CLOCK_LIFE_NS)) for (at, off), (until, _) in pairs if off)
        adrift[station] = clip(spans, span)
    return adrift
