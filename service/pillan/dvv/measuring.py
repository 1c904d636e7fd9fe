"""Bringing the values of dv/v up to date with the stored functions and the settings."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.dvv.function_storage import first_day_ns, last_day_ns, read_functions
from pillan.dvv.storage import (
    Basis,
    Pair,
    mark_due,
    pair_id,
    read_pairs,
    store_values,
    values_by_day,
)
from pillan.jobs.reporter import Reporter
from pillan.model.noise import NETWORK, DailyFunction, Flag, Value, is_auto, problem_sentences
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, format_day, from_datetime
from pillan.science.noise.coda import Coda
from pillan.science.noise.measuring import Method, PairMeter
from pillan.science.noise.network import network_series
from pillan.settings.noise import DvvSettings
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.history_revision import mark_history_changed
from pillan.store.provenance import provenance_id
from pillan.store.span_sets import ALWAYS


class MeasuredPair(NamedTuple):
    from_ns: int
    values: list[Value]
    basis: Basis


def measure_due(
    database: Database,
    volcano: Volcano,
    reporter: Reporter,
    on_pair: Callable[[int], None] = lambda _: None,
) -> None:
    """Measure the pairs that are out of date, then the network."""
    settings, problems = volcano.settings.dvv, {}
    with database.read() as connection:
        last_ns = last_day_ns(connection, volcano.id) or 0
        due = [e for e in read_pairs(connection, volcano.id) if _is_due(e, settings, last_ns)]
    pairs = [each for each in due if each.name != NETWORK]
    for pair in reporter.each("Measuring dv/v", pairs):
        with database.read() as connection:
            found = measure_pair(connection, pair, settings, last_ns)
        with database.write(volcano.id) as connection:
            if _store(connection, pair, found, settings):
                mark_due(connection, pair_id(connection, volcano.id, NETWORK), found.from_ns)
        problems[pair.name] = found.basis.problem
        on_pair(1)
    for sentence in problem_sentences(problems):
        reporter.warn(sentence)
    if due:
        _combine(database, volcano)


def method_of(pair: str, settings: DvvSettings) -> Method:
    own, is_cross = settings.stretching(pair), not is_auto(pair)
    bounds = own.max_change_percent / 100, settings.max_clock_s * is_cross
    coda = Coda(own.band_hz, own.lag_s, *bounds, two_sided=is_cross)
    return Method(coda, own.min_correlation, settings.min_coverage, settings.stack_days)


def measure_pair(
    connection: Connection, pair: Pair, settings: DvvSettings, last_ns: int
) -> MeasuredPair:
    """Measure from the first day that is out of date. `last_ns` is the volcano's latest day."""
    if not settings.stretching(pair.name).enabled:
        return MeasuredPair(ALWAYS.start_ns, [], Basis())
    method, period = method_of(pair.name, settings), _period(connection, pair, settings)
    meter = PairMeter(read_functions(connection, pair.id, period), method)
    basis = Basis(*period, len(meter.members), last_ns + DAY_NS < period.end_ns)
    from_ns = pair.due_from_ns or ALWAYS.start_ns
    is_same = pair.settings == settings.shaping(pair.name) and pair.basis == basis
    if not is_same or from_ns < period.end_ns:
        from_ns = ALWAYS.start_ns
    problems: list[str] = []
    span = Span(from_ns - (settings.stack_days - 1) * DAY_NS, ALWAYS.end_ns)
    functions = _noting(read_functions(connection, pair.id, span), method, pair.name, problems)
    remarks = (Flag.PROVISIONAL,) * basis.provisional
    values = [
        each._replace(flags=each.flags + remarks)
        for each in meter.measure(functions)
        if each.day_ns >= from_ns
    ]
    if not meter.members:
        first, last = format_day(period.start_ns), format_day(period.end_ns - DAY_NS)
        problems.append(f"the reference period, {first} to {last}, has no data: set dvv.reference")
    return MeasuredPair(from_ns, values, basis._replace(problem=next(iter(problems), None)))


def _is_due(pair: Pair, settings: DvvSettings, last_ns: int) -> bool:
    if pair.due_from_ns is not None or pair.settings != settings.shaping(pair.name):
        return True
    return pair.basis.provisional and last_ns + DAY_NS >= (pair.basis.reference_end or 0)


def _period(connection: Connection, pair: Pair, settings: DvvSettings) -> Span:
    if settings.reference:
        first_ns, last_ns = (
            from_datetime(datetime(each.year, each.month, each.day, tzinfo=UTC))
            for each in settings.reference
        )
        return Span(first_ns, last_ns + DAY_NS)
    first_ns = first_day_ns(connection, pair.id, settings.min_coverage) or 0
    return Span(first_ns, first_ns + settings.reference_days * DAY_NS)


def _noting(
    functions: Iterable[DailyFunction], method: Method, pair: str, problems: list[str]
) -> Iterator[DailyFunction]:
    """Pass the functions on, and put the first obstacle into words."""
    section = "dvv.auto" if is_auto(pair) else "dvv.cross"
    for function in functions:
        obstacle = None if problems else method.obstacle(function)
        is_own = bool(function.origin.channels)
        if obstacle is Flag.LAG_TOO_LONG:
            problems.append(
                f"{section}.lag_s reaches {method.coda.lag_s[1]:g} s, and the functions end at "
                f"{function.max_lag_s:g} s" + " (dvv.max_lag_s)" * is_own
            )
        elif obstacle is Flag.BAND_NOT_HELD:
            wanted, held = (
                "{:g}–{:g} Hz".format(*e) for e in (method.coda.band_hz, function.origin.held_hz)
            )
            problems.append(
                f"{section}.band_hz is {wanted}, and the functions hold {held}"
                + " (dvv.keep_hz, or the channels' sample rate)" * is_own
            )
        yield function


def _store(connection: Connection, pair: Pair, found: MeasuredPair, settings: DvvSettings) -> bool:
    made_id = provenance_id(connection, settings.shaping(pair.name))
    return store_values(connection, pair, found.from_ns, found.values, found.basis, made_id)


def _combine(database: Database, volcano: Volcano) -> None:
    settings = volcano.settings.dvv
    with database.read() as connection:
        network = read_pairs(connection, volcano.id)[-1]
        if network.name != NETWORK:
            return
        from_ns = network.due_from_ns or ALWAYS.start_ns
        days = values_by_day(connection, volcano.id)
        combined = network_series(days, same_reference=settings.reference is not None)
        values = [each for each in combined if each.day_ns >= from_ns]
    with database.write(volcano.id) as connection:
        _store(connection, network, MeasuredPair(from_ns, values, Basis()), settings)
        mark_history_changed(connection, volcano.id)
