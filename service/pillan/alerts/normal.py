"""What a count is compared with: its rate, and the kind of events that it has held."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pillan.alerts.counts import CountedClasses, WindowCounts
from pillan.alerts.history import NO_FAMILY, Events, Found, History
from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage, count_between
from pillan.science.rates.expected import LEFT_OUT_NS, MEMORY_NS, RateModel
from pillan.science.rates.lasting_level import WEEK_NS, lasting_factor
from pillan.science.rates.precedent import Precedent, Sources

_NEW_FAMILY_NS = 14 * DAY_NS
_LASTING_STEP_NS = 4 * DAY_NS


@dataclass(frozen=True, eq=False)
class Normal:
    """Learnt from the time before `fit_ns`, less `unrest`."""

    model: RateModel | None
    subject: CountedClasses
    counter: Found
    history: History
    fit_ns: int
    unrest: list[Span]
    _factors: dict[tuple[int, int], float] = field(default_factory=dict)

    @cached_property
    def precedent(self) -> Precedent:
        span = Span(self.fit_ns - MEMORY_NS, self.fit_ns - LEFT_OUT_NS)
        past = self.subject.events(self.history, self.counter, span)
        return Precedent(self.sources(past[~Coverage(self.unrest).contains(past.times_ns)]))

    @cached_property
    def _family_starts(self) -> tuple[Integers, Integers]:
        """The families in order, and each one's first time. One that is not here is new."""
        known = self.history.events
        families, firsts = np.unique(known.families, return_index=True)
        return families, known.times_ns[firsts]

    def sources(self, events: Events) -> Sources:
        is_member, is_new = events.families != NO_FAMILY, np.full(len(events), np.nan)
        if is_member.any():
            families, starts_ns = self._family_starts
            index = np.minimum(np.searchsorted(families, events.families), families.size - 1)
            is_young = events.times_ns - starts_ns[index] < _NEW_FAMILY_NS
            is_new[is_member] = (is_young | (families[index] != events.families))[is_member]
        columns = events.magnitudes, events.latitudes, events.longitudes, events.depths_km
        return Sources(*columns, is_new)

    def lasting_factors(self, counts: WindowCounts, told_ns: int, longest_ns: int) -> Floats:
        """Return, for each moment, the multiple of the model's rate that has become normal.

        A rise is accepted no further than it had come at `told_ns`, the time of its last alert.
        Otherwise a slow climb would be normal all the way up.
        """
        steps, which = np.unique((counts.moments_ns - 1) // _LASTING_STEP_NS, return_inverse=True)
        factors = self._factors_at(steps * _LASTING_STEP_NS, longest_ns)
        if factors.max() > 1 and told_ns < counts.moments_ns[0]:
            is_recent = told_ns > self.fit_ns - MEMORY_NS
            told = self._factors_at(np.array([told_ns]), longest_ns)[0] if is_recent else 1
            factors = np.minimum(factors, max(told, 1))
        return factors[which]

    def _factors_at(self, times_ns: Integers, longest_ns: int) -> Floats:
        keys = [(each, longest_ns) for each in times_ns.tolist()]
        if not self._factors.keys() >= set(keys):
            self._factors.update(zip(keys, self._measure(times_ns, longest_ns), strict=True))
        return np.array([self._factors[key] for key in keys])

    def _measure(self, times_ns: Integers, longest_ns: int) -> list[float]:
        assert self.model is not None
        history, edges_ns = self.history, times_ns[:, None] - np.arange(0, longest_ns + 1, WEEK_NS)
        span, starts_ns, ends_ns = (
            Span(edges_ns.min(), times_ns[-1]),
            edges_ns[:, 1:],
            edges_ns[:, :-1],
        )
        events = self.subject.events(history, self.counter, span)
        seen = count_between(events.times_ns, starts_ns, ends_ns).astype(np.float64)
        exposed = history.exposed_to(self.counter).within(span)
        for row, time_ns in enumerate(times_ns.tolist()):
            ordinary = exposed - Coverage(history.unrest_known_at(time_ns))
            seen[row, ordinary.share(starts_ns[row], ends_ns[row]) < 0.5] = np.nan
        forecast = self.model.forecast(span, exposed, history.weather, history.zone)
        return list(map(lasting_factor, seen, forecast.between(starts_ns, ends_ns)))
