"""Rate, sources, weather, amplitude and dv/v of one volcano, as columns on one time axis."""

from collections import defaultdict
from statistics import median
from typing import Literal

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, format_time
from pillan.queries.columns import figures, unix_seconds
from pillan.queries.paging import every_item
from pillan.queries.periods import bin_width_ns
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.series import Series
from pillan.settings.project import Volcano
from pillan.store.conditions import during
from pillan.store.tables.amplitudes import amplitude_hours, amplitudes
from pillan.views.answers.edifice import cached_verdicts
from pillan.views.answers.sources import novelty
from pillan.views.rates.history import Counted, history_of, in_bins_of
from pillan.views.rates.queries import Rates
from pillan.weather.cache import cached_weather

_BY_MINUTE_NS = DAY_NS + HOUR_NS


class RateColumns(TypedDict):
    count: list[int]
    template_only: list[int]
    """Further events, which the expected range does not allow for."""
    exposure: list[float]
    expected: list[float | None]
    expected_low: list[int | None]
    expected_high: list[int | None]


class SourceColumns(TypedDict):
    known: list[int]
    new: list[int]
    without_family: list[int]


class WeatherColumns(TypedDict):
    starts_s: list[float]
    bin_s: int
    temperature_c: list[float | None]
    precipitation_mm_h: list[float | None]


class AmplitudeColumns(TypedDict):
    measure: Literal["rsam_counts", "ratio"]
    """Beyond a day, the amplitude over its usual one if that is known. Else the median RSAM."""
    starts_s: list[float]
    bin_s: int
    values: list[float | None]


class VelocityColumns(TypedDict):
    starts_s: list[float]
    dvv_percent: list[float | None]
    error_percent: list[float | None]
    expected_percent: list[float | None]
    range_percent: list[float | None]


class Timeline(TypedDict):
    start: str
    end: str
    bin_s: int
    starts_s: list[float]
    """Unix seconds, of the bins of `rate` and `sources`."""
    rate: RateColumns
    sources: SourceColumns
    weather: WeatherColumns
    amplitude: AmplitudeColumns
    velocity: VelocityColumns


def timeline(connection: Connection, volcano: Volcano, span: Span, counted: Counted) -> Timeline:
    width_ns = bin_width_ns(span)
    edges_ns = bin_edges(span, width_ns)
    whole = Span(int(edges_ns[0]), int(edges_ns[-1]))
    history = in_bins_of(history_of(connection, volcano, Counted(), with_weather=False), width_ns)

    def binned(times_ns: Integers) -> Integers:
        return np.diff(np.searchsorted(times_ns, edges_ns))

    # Most of a family is found by its template. A class is counted as its alert rule counts it.
    judged = counted._replace(without_matches=counted.family_id is None).resolved(connection)
    rows = list(every_item(Rates(connection, Selection((volcano,), span), [judged], width_ns).page))
    every_ns = judged._replace(without_matches=False).times_ns(history)
    events, is_known, is_new = novelty(connection, volcano.id, history, whole)
    return {
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "bin_s": width_ns // SECOND_NS,
        "starts_s": unix_seconds(edges_ns[:-1]),
        "rate": {
            "count": [row["count"] for row in rows],
            "template_only": (binned(every_ns) - binned(judged.times_ns(history))).tolist(),
            "exposure": [row["exposure"] for row in rows],
            "expected": [row["normal"] for row in rows],
            "expected_low": [row["normal_low"] for row in rows],
            "expected_high": [row["normal_high"] for row in rows],
        },
        "sources": {
            "known": binned(events.times_ns[is_known]).tolist(),
            "new": binned(events.times_ns[is_new]).tolist(),
            "without_family": binned(events.times_ns[~is_known & ~is_new]).tolist(),
        },
        "weather": _weather(connection, volcano.id, span, max(width_ns, HOUR_NS)),
        "amplitude": _amplitude(connection, volcano.id, span, width_ns),
        "velocity": _velocity(connection, volcano, whole),
    }


def _means(series: Series, edges_ns: Integers) -> list[float | None]:
    return figures(series.mean_between(edges_ns[:-1], edges_ns[1:]), 3)


def _weather(connection: Connection, volcano_id: str, span: Span, width_ns: int) -> WeatherColumns:
    weather, edges_ns = cached_weather(connection, volcano_id, True), bin_edges(span, width_ns)
    return {
        "starts_s": unix_seconds(edges_ns[:-1]),
        "bin_s": width_ns // SECOND_NS,
        "temperature_c": _means(weather.get("temperature", Series()), edges_ns),
        "precipitation_mm_h": _means(weather.get("precipitation", Series()), edges_ns),
    }


def _amplitude(
    connection: Connection, volcano_id: str, span: Span, width_ns: int
) -> AmplitudeColumns:
    hours, own = amplitude_hours.c, amplitudes.c
    ratios = select(hours.time, hours.ratio).where(during(amplitude_hours, volcano_id, span))
    is_long = span.duration_ns > _BY_MINUTE_NS
    rows = connection.execute(ratios.where(hours.ratio > 0)).all() if is_long else []
    if by_minute := not rows:
        day = Span(max(span.start_ns, span.end_ns - _BY_MINUTE_NS), span.end_ns)
        minutes = select(own.time, own.rsam_counts).where(during(amplitudes, volcano_id, day))
        minutes = minutes.where(own.channel.like("%Z"), own.fault.is_(None), own.rsam_counts > 0)
        rows = connection.execute(minutes).all()
    if width_ns < DAY_NS:
        width_ns = HOUR_NS if is_long else MINUTE_NS
    levels: dict[int, list[float]] = defaultdict(list)
    for time_ns, level in rows:
        levels[time_ns].append(level)
    edges_ns = bin_edges(span, width_ns)
    return {
        "measure": "rsam_counts" if by_minute else "ratio",
        "starts_s": unix_seconds(edges_ns[:-1]),
        "bin_s": width_ns // SECOND_NS,
        "values": _means(Series(list(levels), list(map(median, levels.values()))), edges_ns),
    }


def _velocity(connection: Connection, volcano: Volcano, span: Span) -> VelocityColumns:
    days = [
        each
        for each in cached_verdicts(connection, volcano)
        if span.start_ns - DAY_NS < each.day_ns < span.end_ns
    ]
    return {
        "starts_s": [each.day_ns / SECOND_NS for each in days],
        "dvv_percent": [rounded(each.dvv_percent, 3) for each in days],
        "error_percent": [rounded(each.error_percent, 2) for each in days],
        "expected_percent": [rounded(each.expected_percent, 3) for each in days],
        "range_percent": [rounded(each.range_percent, 3) for each in days],
    }
