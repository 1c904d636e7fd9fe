"""What a count is compared with: its rate, and the kind of events that it has held."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256

import numpy as np

from pillan.alerts.counts import CountedClasses, WindowCounts
from pillan.alerts.history import NO_FAMILY, Events, Found, History
from pillan.alerts.state import State
from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage, count_between
from pillan.science.rates.expected import (
    LEFT_OUT_NS,
    LONG_MEMORY_NS,
    MEMORY_NS,
    RateModel,
    catalogue_fit_time_ns,
    fit_rate_model,
)
from pillan.science.rates.lasting_level import WEEK_NS, lasting_factor
from pillan.science.rates.precedent import Precedent, Sources
from pillan.settings.rules import RuleSettings

COLD_START_NS = 30 * DAY_NS
"""With less history than this, fixed limits stand in for the rate models."""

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
        span = Span(edges_ns.min(), times_ns[-1])
        starts_ns, ends_ns = edges_ns[:, 1:], edges_ns[:, :-1]
        events = self.subject.events(history, self.counter, span)
        seen = count_between(events.times_ns, starts_ns, ends_ns).astype(np.float64)
        exposed = history.exposed_to(self.counter).within(span)
        seen[exposed.share(starts_ns, ends_ns) < 0.5] = np.nan
        for row, time_ns in enumerate(times_ns.tolist() if history.unrest else ()):
            ordinary = exposed - Coverage(history.unrest_known_at(time_ns))
            seen[row, ordinary.share(starts_ns[row], ends_ns[row]) < 0.5] = np.nan
        forecast = self.model.forecast(span, exposed, history.weather, history.zone)
        return list(map(lasting_factor, seen, forecast.between(starts_ns, ends_ns)))


class Normals:
    """Fits each `Normal` when it is first asked for."""

    def __init__(self, history: History, settings: RuleSettings, state: State) -> None:
        self._history, self._settings, self._state = history, settings, state
        self._fitted: dict[tuple[str, Found, int], Normal] = {}
        self._models: dict[Hashable, RateModel | None] = {}
        """By what they learnt from: where one class is all there is, two rules count the same."""

    def __call__(self, subject: CountedClasses, counter: Found, fit_ns: int) -> Normal:
        if (key := (subject.rule, counter, fit_ns)) not in self._fitted:
            self._fitted[key] = self._fit(subject, counter, fit_ns)
        return self._fitted[key]

    def refit(self) -> None:
        self._fitted.clear()
        self._models.clear()

    def _fit(self, subject: CountedClasses, counter: Found, fit_ns: int) -> Normal:
        history, catalogue_model = self._history, None
        if counter is Found.DETECTOR and history.catalogue:
            catalogue_ns = catalogue_fit_time_ns(history.catalogue, fit_ns)
            catalogue_model = self(subject, Found.CATALOGUE, catalogue_ns).model
        new_normal_ns = self._settings.new_normal_after_days * DAY_NS
        unrest = self._state.left_out(subject.rule, fit_ns, new_normal_ns)
        unrest += history.unrest_known_at(fit_ns)
        memory_ns = MEMORY_NS if counter is Found.DETECTOR else LONG_MEMORY_NS
        times_ns = subject.events(history, counter, Span(fit_ns - memory_ns, fit_ns)).times_ns
        borrowed = catalogue_model.shape if catalogue_model else None
        key = counter, fit_ns, sha256(times_ns.tobytes()).digest(), tuple(unrest), borrowed
        if key not in self._models:
            self._models[key] = fit_rate_model(
                times_ns,
                history.exposed_to(counter),
                fit_ns,
                weather=history.weather,
                zone=history.zone,
                unrest=unrest,
                borrowed=borrowed,
            )
        return Normal(self._models[key], subject, counter, history, fit_ns, unrest)
