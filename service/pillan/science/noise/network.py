"""The network's dv/v, by a method of pillan's own that does not jump when pairs come and go.

Each pair keeps an offset: how far it has lately stood from the others. A day's value is the
weighted mean of the pairs less their offsets, so it is the same whichever of them are there. The
offsets' weighted sum never changes, so the series does not wander. A value rests on no later day.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from pillan.model.noise import LEAST_ERROR_PERCENT, Flag, Value
from pillan.model.time import DAY_NS

_FOLLOWING = 0.3
_WEIGHING_DAYS = 30
# A pair that is new, or back after long, is compared with the others before it counts.
_FOUNDING_NS, _LONG_ABSENCE_NS, _TRIAL_DAYS = 2 * DAY_NS, 10 * DAY_NS, 3
_REMARKS = (Flag.PROVISIONAL, Flag.IS_REFERENCE, Flag.NO_RESPONSE, Flag.RATE_CHANGED)


@dataclass
class _Pair:
    seen_ns: int
    offset: float | None
    trial: list[float] | None
    """Its distances from the network so far, while it does not count."""
    errors: list[float] = field(default_factory=list)
    usual_error: float = 0.0


def network_series(
    days: Iterable[Mapping[str, Value]], *, same_reference: bool = False
) -> Iterator[Value]:
    """Combine each day's values, given by pair and in order of day.

    `same_reference` says that all pairs have one reference period, and so one zero.
    """
    network = _Network(same_reference)
    return (network.combine(values) for values in days)


class _Network:
    def __init__(self, same_reference: bool) -> None:
        self._pairs: dict[str, _Pair] = {}
        self._same_reference = same_reference
        self._first_ns: int | None = None
        self._level = 0.0

    def combine(self, values: Mapping[str, Value]) -> Value:
        day_ns = next(iter(values.values())).day_ns
        measured = {name: each for name, each in values.items() if each.dvv_percent is not None}
        if not measured:
            causes = {flag for each in values.values() for flag in each.flags if flag.rejects}
            return Value(day_ns, tuple(sorted(causes)), pairs=0)
        # A pair that is its own reference says nothing, and with the least error of all.
        measured = {
            n: e for n, e in measured.items() if Flag.IS_REFERENCE not in e.flags
        } or measured
        self._enrol(measured, day_ns)
        accepted = {name: each for name, each in measured.items() if each.accepted}
        if not accepted:
            causes = set.intersection(*(set(each.flags) for each in measured.values()))
            return self._mean(measured, [Flag.NO_ACCEPTED_PAIR, *sorted(causes)])
        for name, value in accepted.items():
            self._note(self._pairs[name], value)
        counted = {name: e for name, e in accepted.items() if self._pairs[name].trial is None}
        flags = [] if counted else self._link(accepted)
        counted = counted or {n: e for n, e in accepted.items() if self._pairs[n].trial is None}
        flags += [flag for flag in _REMARKS if any(flag in e.flags for e in counted.values())]
        combined = self._mean(counted, flags)
        self._level = combined.dvv_percent or 0.0
        self._follow(counted)
        for name in accepted.keys() - counted.keys():
            self._try(self._pairs[name], accepted[name])
        return combined

    def _enrol(self, measured: Mapping[str, Value], day_ns: int) -> None:
        self._first_ns = day_ns if self._first_ns is None else self._first_ns
        is_founder = day_ns - self._first_ns <= _FOUNDING_NS
        for name in measured.keys() - self._pairs.keys():
            offset = 0.0 if is_founder or self._same_reference else None
            self._pairs[name] = _Pair(day_ns, offset, None if is_founder else [])

    def _note(self, pair: _Pair, value: Value) -> None:
        if value.day_ns - pair.seen_ns > _LONG_ABSENCE_NS:
            pair.trial = []
        pair.seen_ns = value.day_ns
        if len(pair.errors) < _WEIGHING_DAYS:
            pair.errors.append(value.error_percent or 0.0)
            pair.usual_error = median(pair.errors)

    def _link(self, accepted: Mapping[str, Value]) -> list[Flag]:
        """With no other to compare with, a pair keeps its offset or goes on from the last day."""
        pairs = {name: self._pairs[name] for name in accepted}
        known = [pair for pair in pairs.values() if pair.offset is not None]
        for pair in known or pairs.values():
            pair.trial = None
        if known:
            return []
        for name, pair in pairs.items():
            pair.offset = (accepted[name].dvv_percent or 0.0) - self._level
        return [Flag.UNLINKED]

    def _try(self, pair: _Pair, value: Value) -> None:
        trial = [*(pair.trial or ()), (value.dvv_percent or 0.0) - self._level]
        pair.offset, pair.trial = median(trial), trial if len(trial) < _TRIAL_DAYS else None

    def _rest(self, name: str, value: Value) -> float:
        return (value.dvv_percent or 0.0) - (self._pairs[name].offset or 0.0)

    def _follow(self, counted: Mapping[str, Value]) -> None:
        pairs = [self._pairs[name] for name in counted]
        rests = np.array([self._rest(*each) for each in counted.items()])
        rests -= np.average(rests, weights=[pair.usual_error**-2 for pair in pairs])
        for pair, rest in zip(pairs, rests.tolist(), strict=True):
            pair.offset = (pair.offset or 0.0) + _FOLLOWING * rest

    def _mean(self, values: Mapping[str, Value], flags: list[Flag]) -> Value:
        own = list(values.values())
        rests = np.array([self._rest(*each) for each in values.items()])
        errors = np.array([each.error_percent for each in own])
        # A day's error is itself uncertain, so one that is small by luck earns no more weight.
        weights = np.maximum(errors, [self._pairs[name].usual_error for name in values]) ** -2.0
        weights /= weights.sum()
        mean = float(weights @ rests)
        variance = float(weights**2 @ errors**2)
        if len(own) > 1:
            variance = max(variance, float(weights @ (rests - mean) ** 2) / (len(own) - 1))
        coverages = [each.coverage for each in own if each.coverage is not None]
        return Value(
            own[0].day_ns,
            tuple(flags),
            mean,
            max(variance**0.5, LEAST_ERROR_PERCENT),
            float(weights @ np.array([each.correlation for each in own])),
            coverage=float(np.mean(coverages)) if coverages else None,
            pairs=len(own),
        )
