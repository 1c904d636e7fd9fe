"""The rules on the rate of a class: against its expected range, and against the fixed ceiling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pillan.alerts.evidence import HOLD_SHARE, LEAST_HELD, Evidence, Windows
from pillan.alerts.history import Found, History
from pillan.model.alert import Level
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.causes import CEILING, EVENT_RATE, Ceiling, ProvisionalRate, UnusualRate
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.science.rates.expected import WINDOWS_NS, RateModel, remembered_ns
from pillan.science.rates.seasons import YEAR_NS
from pillan.settings.rules import RuleSettings

_FIXED_WINDOWS_NS = (HOUR_NS, DAY_NS)
_HOLD_STRENGTH, _HOLD_RATIO = 0.5, 1.5
_WARNING_STRENGTH, _WARNING_RATIO = 3, 5
_SETTLED_DAYS, _YOUNG_RATIO = 300, 3
# In each of WINDOWS_NS, the count that is a swarm in any history if it is ten times the expected.
# A swarm like Llaima's, of 460 a day, has ten events in its first hour 99 times in 100.
_SWARM_EVENTS, _SWARM_RATIO = np.array([10, 24, 40, 40, 40]), 10
# A window slides (×3) and shares the budget with other windows and classes (×4).
_TRIES = 12
# Real bursts outrun a negative binomial's tail by about this much. Long windows average them out.
_CLUSTERING_ALLOWANCES = (150, 150, 150, 30, 1)


class Subject(NamedTuple):
    """The classes that one rate rule counts."""

    rule: str
    classes: frozenset[EventClass]
    only_deep: bool = False

    @classmethod
    def of(cls, classes: frozenset[EventClass]) -> "Subject":
        if classes == LOCAL_CLASSES:
            return cls(EVENT_RATE, classes)
        names = [each.value for each in EventClass if each in classes]
        return cls(f"{'-'.join(names).lower()}-rate", classes)

    @property
    def class_names(self) -> tuple[str, ...] | None:
        """As a cause lists them."""
        names = tuple(each.value for each in EventClass if each in self.classes)
        return None if self.classes == LOCAL_CLASSES else names

    def times_ns(self, history: History, found: Found, span: Span) -> Integers:
        events = history.select(self.classes, found, span)
        if self.only_deep:
            events = events[events.depths_km >= history.deep_km]
        return events.times_ns


DEEP_LP = Subject("deep-lp-rate", frozenset({EventClass.LP}), only_deep=True)


@dataclass(frozen=True, eq=False)
class RateRule:
    """Judges one subject, as one source counted it, at a run of moments."""

    subject: Subject
    times_ns: Integers
    exposed: Coverage
    moments_ns: Integers
    since_ns: int
    history: History
    settings: RuleSettings

    def against_model(self, model: RateModel) -> Evidence:
        """Find counts that are both improbable and a clear multiple of the expectation."""
        windows, expected = self._count(WINDOWS_NS, model)
        counts = windows.counts
        above = counts >= _HOLD_RATIO * expected
        strength = np.zeros(counts.shape)
        for row, worth in enumerate(above & (counts >= LEAST_HELD) & self._watching()):
            surprise = model.scatters[row].surprise(counts[row, worth], expected[row, worth])
            strength[row, worth] = surprise / self._rare_surprise(row)
        # However wild the history, its scatter may not hide a large swarm.
        size = counts / np.maximum(_SWARM_EVENTS[:, None], _SWARM_RATIO * expected)
        strength = np.maximum(strength, size * (size >= HOLD_SHARE) * self._watching())
        # A long window speaks only while the rise goes on in its last part.
        long = windows.lengths_ns > DAY_NS
        strength[long] *= np.roll(above, 1, axis=0)[long]
        brisk = 24 * windows.per_hour >= self.settings.min_per_day
        raised = (
            (strength >= 1)
            & (brisk | (counts >= _SWARM_RATIO * expected))
            & (counts >= self.settings.min_events)
            & (counts >= self.settings.min_ratio * expected)
        )
        grave = (strength >= _WARNING_STRENGTH) & (counts >= _WARNING_RATIO * expected)
        large = (size >= 1) & (counts >= _SWARM_EVENTS[-1])
        grave |= large

        def explain(window: int, moment: int) -> UnusualRate:
            mean = expected[window, moment]
            span = Span(int(windows.starts_ns[window, moment]), int(self.moments_ns[moment]))
            return UnusualRate(
                expected=round(float(mean), 4),
                expected_high=int(model.scatters[window].quantile(0.975, np.array([mean]))[0]),
                **self._seen(windows, window, moment),
                **self._basis(model, span),
            )

        # Until the history has gone round the year, a moderate rise may be the first summer.
        # A level from a few weeks under a borrowed season may be out by half, and must be mended.
        beyond_doubt = (model.fitted_days >= _SETTLED_DAYS) | (counts >= _YOUNG_RATIO * expected)
        not_normal = raised & ((model.shape.knows_season & beyond_doubt) | large)
        ranks = np.where(raised, np.where(grave, Level.WARNING.rank, Level.ADVISORY.rank), 0)
        held = strength >= _HOLD_STRENGTH
        return Evidence(self.subject.rule, windows, ranks, held, explain, not_normal=not_normal)

    def provisionally(self, model: RateModel | None) -> Evidence:
        """Find counts past the fixed limits, and clearly past a multiple of the rate so far."""
        windows, expected = self._count(_FIXED_WINDOWS_NS, model)
        multiple = self.settings.provisional_ratio * expected
        fixed = np.array([self.settings.provisional_per_hour, self.settings.provisional_per_day])
        clustering = model.scatter(HOUR_NS).clustering if model else 0
        clear = np.ceil(multiple + 3 * np.sqrt(multiple * (1 + min(clustering, 1))))
        limits = np.maximum(fixed[:, None], clear)
        strength = windows.counts / limits * self._watching()
        ranks = np.where(strength >= 1, Level.ADVISORY.rank, 0)
        # A busy day may be this volcano's normal, so only a busy hour makes a warning.
        ranks[0, strength[0] >= _WARNING_STRENGTH] = Level.WARNING.rank

        def explain(window: int, moment: int) -> ProvisionalRate:
            return ProvisionalRate(
                expected=round(float(expected[window, moment]), 4) if model else None,
                limit=int(limits[window, moment]),
                new_detector=self._follows_a_catalogue(int(self.moments_ns[moment])),
                **self._seen(windows, window, moment),
            )

        held = (strength >= HOLD_SHARE) & (windows.counts >= LEAST_HELD)
        held[0] = False  # four events in an hour are everyday clustering at a dozen a day
        return Evidence(self.subject.rule, windows, ranks, held, explain, provisional=True)

    def _rare_surprise(self, window: int) -> float:
        """Return the −ln P that a window must reach to keep within the budget of false alerts."""
        tries = _TRIES * _CLUSTERING_ALLOWANCES[window] * YEAR_NS / WINDOWS_NS[window]
        return float(np.log(tries / self.settings.false_alerts_per_year))

    def _count(self, lengths_ns: Sequence[int], model: RateModel | None) -> tuple[Windows, Floats]:
        times_ns = self.times_ns[self.exposed.contains(self.times_ns)]
        windows = Windows(times_ns, self.moments_ns, lengths_ns, self.since_ns)
        if model is None:
            return windows, np.zeros(windows.counts.shape)
        span = Span(int(windows.starts_ns.min()), int(self.moments_ns[-1]))
        forecast = model.forecast(span, self.exposed, self.history.weather, self.history.zone)
        return windows, forecast.between(windows.starts_ns, self.moments_ns)

    def _follows_a_catalogue(self, time_ns: int) -> bool:
        catalogue = self.history.catalogue
        return self.exposed is not catalogue and remembered_ns(catalogue, time_ns) > 0

    def _watching(self) -> Flags:
        return self.exposed.share(self.moments_ns - HOUR_NS, self.moments_ns) > 0

    def _seen(self, windows: Windows, window: int, moment: int) -> dict[str, Any]:
        share = self.exposed.share(windows.starts_ns[window], self.moments_ns)[moment]
        return {
            "rule": self.subject.rule,
            "observed": int(windows.counts[window, moment]),
            "window_s": windows.duration_s(window, moment),
            "classes": self.subject.class_names,
            "deep": self.subject.only_deep,
            "exposure": round(float(share), 4),
        }

    def _basis(self, model: RateModel, span: Span) -> dict[str, Any]:
        """Return what the expectation rests on, and what the weather did to it."""
        shape, weather = model.shape, self.history.weather
        hours_ns = bin_edges(span, HOUR_NS)[:-1]
        basis = {
            "normal_per_day": round(float(model.level_per_day), 4),
            "by_time_of_day": bool(shape.hour_factors) and span.duration_ns < DAY_NS,
            "knows_season": bool(shape.knows_season),
        }
        if shape.harmonics:
            basis["season_factor"] = round(float(shape.season_factor(hours_ns).mean()), 4)
        if shape.has_weather(hours_ns, weather):
            factor = shape.weather_factor(hours_ns, weather).mean()
            return basis | {"weather_factor": round(float(factor), 4)}
        return basis | {"weather_missing": bool(shape.weather_terms)}


def against_ceiling(
    subject: Subject,
    times_ns: Integers,
    moments_ns: Integers,
    since_ns: int,
    settings: RuleSettings,
) -> Evidence:
    """Find counts past the ceiling, which knows no season, weather, history or exposure."""
    windows = Windows(times_ns, moments_ns, _FIXED_WINDOWS_NS, since_ns)
    limits = np.array([[settings.ceiling_per_hour], [settings.ceiling_per_day]])

    def explain(window: int, moment: int) -> Ceiling:
        return Ceiling(
            observed=int(windows.counts[window, moment]),
            expected=int(limits[window, 0]),
            window_s=windows.duration_s(window, moment),
            classes=subject.class_names,
        )

    ranks = np.where(windows.counts >= limits, Level.CRITICAL.rank, 0)
    return Evidence(CEILING, windows, ranks, windows.counts >= HOLD_SHARE * limits, explain)
