"""The `dvv` listings: the values, each pair's reference, the clocks, and the weather."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.dvv.storage import read_pairs, read_values, value_of, values_by_day
from pillan.dvv.tables import dvv_values, noise_pairs
from pillan.model.errors import NotFoundError
from pillan.model.noise import NETWORK, Value, stations_of
from pillan.model.time import DAY_NS, TimeText, format_day
from pillan.model.wording import listed
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection
from pillan.science.noise.clocks import station_clocks
from pillan.science.rates.correlation import correlate_daily
from pillan.store.conditions import within
from pillan.weather.cache import cached_weather
from pillan.weather.correlations import CorrelationFigures, correlation_figures, for_every_variable

# Rain takes weeks to reach the water table.
_MAX_WEATHER_LAG_DAYS = 30


class DvvRow(TypedDict):
    volcano: str
    date: TimeText
    pair: str
    dvv_percent: float | None
    error_percent: float | None
    correlation: float | None
    accepted: bool
    clock_error_s: float | None
    mwcs_percent: float | None
    coverage: float | None
    pairs: int | None
    flags: list[str]


class PairRow(TypedDict):
    volcano: str
    pair: str
    first: TimeText | None
    last: TimeText | None
    days: int
    accepted_days: int
    reference_first: TimeText | None
    reference_last: TimeText | None
    reference_days: int
    provisional: bool
    problem: str | None


class ClockRow(TypedDict):
    volcano: str
    date: TimeText
    station: str
    clock_error_s: float


class _OfPair(TypedDict):
    volcano: str
    pair: str


class DvvWeatherRow(_OfPair, CorrelationFigures):
    reason: str | None


def stored_pair(connection: Connection, selection: Selection, text: str | None) -> str | None:
    """Return the pair's name as it is stored, given in any case or with its stations swapped."""
    if text is None or text.lower() == NETWORK:
        return text and NETWORK
    names = [e.name for own in selection.volcano_ids for e in read_pairs(connection, own)]
    for name in (text.upper(), "-".join(reversed(text.upper().split("-")))):
        if name in names:
            return name
    known = f"use {listed(names)}" if names else "no correlations are stored"
    raise NotFoundError(f"There is no pair {text!r}: {known}.")


def dvv_page(
    connection: Connection, selection: Selection, pair: str | None, window: Window
) -> Page[DvvRow]:
    """Return the days that begin in the span, in order."""
    own, pairs = dvv_values.c, noise_pairs.c
    query = select(dvv_values, pairs.volcano, pairs.name).join_from(dvv_values, noise_pairs)
    query = query.where(pairs.volcano.in_(selection.volcano_ids), *within(own.day, selection.span))
    if pair is not None:
        query = query.where(pairs.name == stored_pair(connection, selection, pair))
    return query_page(connection, query, (own.day, own.pair_id), window, _stored_row)


def _stored_row(row: Row[Any]) -> DvvRow:
    return dvv_row(row.volcano, row.name, value_of(row))


def dvv_row(volcano_id: str, pair: str, value: Value) -> DvvRow:
    return {
        "volcano": volcano_id,
        "date": format_day(value.day_ns),
        "pair": pair,
        "dvv_percent": _decimals(value.dvv_percent),
        "error_percent": _decimals(value.error_percent),
        "correlation": _decimals(value.correlation),
        "accepted": value.accepted,
        "clock_error_s": _decimals(value.clock_error_s),
        "mwcs_percent": _decimals(value.mwcs_percent),
        "coverage": _decimals(value.coverage),
        "pairs": value.pairs,
        "flags": [each.value for each in value.flags],
    }


def pair_rows(connection: Connection, selection: Selection) -> Iterator[PairRow]:
    own, span = dvv_values.c, selection.span
    totals = select(
        func.min(own.day), func.max(own.day), func.count(), func.count().filter(own.accepted)
    ).where(*within(own.day, span))
    for volcano_id in selection.volcano_ids:
        for pair in (e for e in read_pairs(connection, volcano_id) if e.name != NETWORK):
            query, basis = totals.where(own.pair_id == pair.id), pair.basis
            first_ns, last_ns, days, accepted_days = connection.execute(query).one()
            yield {
                "volcano": volcano_id,
                "pair": pair.name,
                "first": _day(first_ns),
                "last": _day(last_ns),
                "days": days,
                "accepted_days": accepted_days,
                "reference_first": _day(basis.reference_start),
                "reference_last": _day(basis.reference_end and basis.reference_end - DAY_NS),
                "reference_days": basis.reference_days,
                "provisional": basis.provisional,
                "problem": basis.problem,
            }


def clock_rows(connection: Connection, selection: Selection) -> Iterator[ClockRow]:
    """Yield each station's clock error on the days when accepted pairs link three stations."""
    for volcano_id in selection.volcano_ids:
        for values in values_by_day(connection, volcano_id, selection.span):
            pairs_s = {
                stations: value.clock_error_s
                for name, value in values.items()
                if value.accepted and value.clock_error_s is not None
                if (stations := stations_of(name))
            }
            date = format_day(next(iter(values.values())).day_ns)
            for station, clock_s in sorted(station_clocks(pairs_s).items()):
                yield ClockRow(
                    volcano=volcano_id,
                    date=date,
                    station=station,
                    clock_error_s=round(clock_s, 4) + 0.0,
                )


def weather_rows(
    connection: Connection, selection: Selection, pair: str | None
) -> Iterator[DvvWeatherRow]:
    """Yield a row for each variable, against the accepted days of the pair or the network."""
    name = stored_pair(connection, selection, pair) or NETWORK
    for volcano_id in selection.volcano_ids:
        values = [
            e for e in read_values(connection, volcano_id, name, selection.span) if e.accepted
        ]
        known_ns = np.array([each.day_ns for each in values], dtype=np.int64)
        days_ns = np.arange(known_ns[0], known_ns[-1] + DAY_NS, DAY_NS) if values else known_ns
        daily = np.full(len(days_ns), np.nan)
        daily[np.searchsorted(days_ns, known_ns)] = [each.dvv_percent for each in values]
        weather = cached_weather(connection, volcano_id, centred=True)
        found = correlate_daily(days_ns, daily, weather, _MAX_WEATHER_LAG_DAYS)
        for own in for_every_variable(found):
            figures = correlation_figures(own)
            yield {"volcano": volcano_id, "pair": name, **figures, "reason": own.reason}


def _decimals(value: float | None) -> float | None:
    return None if value is None else round(value, 4) + 0.0  # adding zero clears the sign of −0


def _day(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_day(time_ns)
