"""A pair's daily functions to values of dv/v, each with its error and its flags."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import NamedTuple, TypeVar

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.noise import LEAST_ERROR_PERCENT, DailyFunction, Flag, Origin, Value
from pillan.model.time import DAY_NS
from pillan.science.noise.coda import Coda
from pillan.science.noise.mwcs import mwcs
from pillan.science.noise.reference import Reference, levelled

_Item = TypeVar("_Item")

_BLOCK_DAYS = 128
_LEAST_CLOCK_S = 0.02
_MWCS_ERRORS, _MWCS_SHARE = 4, 0.1


@dataclass(frozen=True)
class Method:
    coda: Coda = field(default_factory=Coda)
    min_correlation: float = 0.8
    min_coverage: float = 0.5
    stack_days: int = 1

    def obstacle(self, function: DailyFunction) -> Flag | None:
        """Return why `function` cannot be measured at all, if so."""
        (low_hz, high_hz), held_hz = self.coda.band_hz, function.origin.held_hz
        if self.coda.lag_s[1] > function.max_lag_s + 1e-6:
            return Flag.LAG_TOO_LONG
        return Flag.BAND_NOT_HELD if low_hz < held_hz[0] or high_hz > held_hz[1] else None

    def is_short(self, coverage: float | None) -> bool:
        return coverage is not None and coverage < self.min_coverage


class _Day(NamedTuple):
    function: DailyFunction
    filtered: Floats | None
    """None if it cannot be measured."""
    made_of_ns: tuple[int, ...] = ()


class PairMeter:
    """Measures any of a pair's days against the days of its reference period."""

    def __init__(self, period: Iterable[DailyFunction], method: Method) -> None:
        self._method, self._reference = method, None
        days_ns: list[int] = []
        shorts, origins, rows = [], [], []
        for block in _blocks(each for each in period if not method.obstacle(each)):
            if not days_ns and _is_even(block[0]):
                self._method = method = replace(method, coda=replace(method.coda, two_sided=False))
            days_ns += [each.day_ns for each in block]
            shorts += [method.is_short(each.coverage) for each in block]
            origins += [each.origin for each in block]
            rows += _filtered(block, method.coda)
        self._is_short = all(shorts)
        kept = [index for index, short in enumerate(shorts) if self._is_short or not short]
        if kept:
            self._origin = Counter(origins[index] for index in kept).most_common(1)[0][0]
            kept = [index for index in kept if self._is_alike(origins[index])]
            self._reference = Reference(np.array([rows[index] for index in kept]), method.coda)
        self.members = {days_ns[index]: place for place, index in enumerate(kept)}
        """The days in the reference. Short ones serve only if there is no other."""

    def measure(self, functions: Iterable[DailyFunction]) -> Iterator[Value]:
        """Yield a value for each of `functions`, which come in order of day."""
        for block in _blocks(self._stacked(functions)):
            usable = [each for each in block if each.filtered is not None]
            values = iter(self._values(usable, self._reference) if self._reference else ())
            for function, filtered, _ in block:
                if filtered is not None and self._reference:
                    yield next(values)
                    continue
                flags = [self._method.obstacle(function) or Flag.NO_REFERENCE]
                flags += [Flag.SHORT_DAY] * self._method.is_short(function.coverage)
                yield Value(function.day_ns, tuple(flags), coverage=function.coverage)

    def _is_alike(self, origin: Origin) -> bool:
        """Compare with the reference's processing: a day made otherwise would shift its phase."""
        raised = _instrument_flags(origin, self._origin)
        return not any(flag.rejects for flag in raised if raised[flag])

    def _is_stackable(self, function: DailyFunction) -> bool:
        is_full = not self._method.is_short(function.coverage)
        return is_full and bool(self.members) and self._is_alike(function.origin)

    def _stacked(self, functions: Iterable[DailyFunction]) -> Iterator[_Day]:
        """Replace each full day by the mean of the full ones among the last `stack_days`."""
        method = self._method
        recent: deque[tuple[int, Floats]] = deque()
        for block in _blocks(functions):
            rows = iter(_filtered([e for e in block if not method.obstacle(e)], method.coda))
            for function in block:
                if method.obstacle(function):
                    yield _Day(function, None)
                elif method.stack_days == 1 or not self._is_stackable(function):
                    yield _Day(function, next(rows), (function.day_ns,))
                else:
                    recent.append((function.day_ns, next(rows)))
                    while recent[0][0] <= function.day_ns - method.stack_days * DAY_NS:
                        recent.popleft()
                    days_ns, stacked = zip(*recent, strict=True)
                    yield _Day(function, np.mean(stacked, axis=0), days_ns)

    def _values(self, days: Sequence[_Day], reference: Reference) -> Iterator[Value]:
        if not days:
            return
        method, rows = self._method, np.array([each.filtered for each in days])
        members = [[self.members[d] for d in each.made_of_ns if d in self.members] for each in days]
        found = reference.measure(rows, members)
        others = reference.without(members) if any(members) else reference.function
        checks = 100 * mwcs(rows, others, method.coda, reference.period_s, found.clock_s)
        for index, (function, _, made_of_ns) in enumerate(days):
            dvv, error, clock_s, _, shifted, correlation, rival, at_limit = (
                column[index].item() for column in found
            )
            dvv, error, check = 100 * dvv, max(100 * error, LEAST_ERROR_PERCENT), checks[index]
            raised = {
                Flag.LOW_CORRELATION: correlation < method.min_correlation,
                Flag.RIVAL_PEAK: rival,
                Flag.SEARCH_LIMIT: at_limit,
                Flag.NARROW_BAND: method.coda.is_narrow,
                Flag.SHORT_DAY: method.is_short(function.coverage),
                Flag.SHORT_REFERENCE: self._is_short,
                Flag.IS_REFERENCE: set(made_of_ns) == self.members.keys(),
                **_instrument_flags(function.origin, self._origin),
            }
            if correlation >= method.min_correlation:
                raised[Flag.CLOCK_ERROR] = shifted and abs(clock_s) > _LEAST_CLOCK_S
                agreed = abs(check - dvv) <= _MWCS_ERRORS * error + _MWCS_SHARE * abs(dvv)
                raised[Flag.MWCS_DIFFERS] = not agreed
            yield Value(
                function.day_ns,
                tuple(flag for flag, is_raised in raised.items() if is_raised),
                dvv,
                error,
                min(correlation, 1.0),
                clock_s if method.coda.two_sided and method.coda.max_clock_s else None,
                float(check) if np.isfinite(check) else None,
                function.coverage,
            )


def _instrument_flags(own: Origin, usual: Origin) -> dict[Flag, bool]:
    return {
        Flag.NO_RESPONSE: bool(own.in_counts),
        # Counts and ground velocity differ in phase, which would pass for a delay.
        Flag.RESPONSE_CHANGED: own.in_counts != usual.in_counts,
        Flag.PROCESSING_CHANGED: own.whitened != usual.whitened,
        Flag.RATE_CHANGED: own.rates_hz != usual.rates_hz,
        Flag.CHANNEL_CHANGED: own.channels != usual.channels,
    }


def _is_even(function: DailyFunction) -> bool:
    """The sides of a folded function are one measurement, and must not count as two."""
    samples = function.samples
    return bool(np.abs(samples - samples[::-1]).max() <= 1e-5 * np.abs(samples).max())


def _filtered(functions: Sequence[DailyFunction], coda: Coda) -> list[Floats]:
    rows: list[Floats] = []
    for (rate_hz, _), alike in groupby(functions, lambda each: (each.rate_hz, len(each.samples))):
        rows += list(levelled(coda.filtered([each.samples for each in alike], rate_hz), coda))
    return rows


def _blocks(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    rest = iter(items)
    while block := list(islice(rest, _BLOCK_DAYS)):
        yield block
