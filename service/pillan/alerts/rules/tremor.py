"""The rule on an amplitude that stays raised, as measured or as imported."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from pillan.alerts.evidence import Evidence, Windows, ranking
from pillan.alerts.facts.causes import TREMOR, RaisedAmplitude
from pillan.alerts.measures import Tremor, TremorMinute
from pillan.alerts.moments import Moments
from pillan.model.alert_level import Level
from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.science.amplitude.coherence import COHERENT_FROM
from pillan.science.amplitude.return_levels import FORTNIGHT_NS, past_bursts, return_level
from pillan.science.amplitude.tremor import STRONG_CM2
from pillan.science.rates.bins import Coverage, count_between, times_within
from pillan.science.rates.return_levels import Bursts
from pillan.science.rates.series import Series
from pillan.settings.rules import RuleSettings

_STRONG_RATIO, _CRITICAL_RATIO = 10.0, 30.0
_LEAST_RANKED_YEARS = 1 / 12
_RARER = 4
"""A warning is so many times rarer than an advisory, and that than what keeps an alert open."""
# Noise is not coherent, so this shows a source far above it where no quiet level can.
_DOMINANT_COHERENCE = 0.6


class _Limits(NamedTuple):
    """The ratios that must be passed."""

    held: float
    advisory: float
    warning: float

    @classmethod
    def after(cls, past: Bursts, per_year: float) -> "_Limits":
        return cls(*(return_level(past, per_year * each) for each in (_RARER, 1, 1 / _RARER)))


def minutes_in_tremor(tremor: Tremor, span: Span) -> Integers:
    """Return, in minutes since 1970, the moments of `span` at which the rule may have news.

    With a late station, a measured minute is found to be raised only after the rules have passed
    it. So every moment counts whose window holds one.
    """
    found = [times_within(each.times_ns, span) // MINUTE_NS + 1 for each in tremor.imported]
    window_ns = tremor.lasting.window_ns
    raised_ns = times_within(tremor.times_ns, Span(span.start_ns - window_ns, span.end_ns))
    if raised_ns.size:
        ends_ns = np.arange(span.start_ns + MINUTE_NS, span.end_ns + 1, MINUTE_NS)
        found += [ends_ns[count_between(raised_ns, ends_ns - window_ns, ends_ns) > 0] // MINUTE_NS]
    return np.concatenate(found) if found else raised_ns


def judge_tremor(moments: Moments) -> Iterator[Evidence]:
    """Yield the evidence of each series in which a step was raised shortly before a moment."""
    history, since_ns = moments.history, moments.since_ns(TREMOR)
    for tremor in history.tremor.series:
        windows = Windows(tremor.times_ns, moments.times_ns, [tremor.lasting.window_ns], since_ns)
        if windows.counts.any():
            yield _evidence(tremor, windows, Coverage(history.unrest), moments.settings)


def _evidence(
    tremor: Tremor, windows: Windows, unrest: Coverage, settings: RuleSettings
) -> Evidence:
    moments_ns, least = windows.ends_ns, tremor.lasting.steps
    first, stop = np.searchsorted(tremor.times_ns, [windows.starts_ns.min(), moments_ns[-1]])
    minutes, times_ns = tremor.minutes[first:stop], tremor.times_ns[first:stop]

    @cache
    def past(fortnight: int) -> Bursts:
        return past_bursts(tremor.peaks, fortnight, tremor.recorded, unrest)

    @cache
    def limits(fortnight: int) -> _Limits:
        return _Limits.after(past(fortnight), settings.false_alerts_per_year)

    limited = [(each, limits(each.time_ns // FORTNIGHT_NS)) for each in minutes]
    own = np.array([_rank(each, limit, tremor.min_stations) for each, limit in limited])
    holding = (own > 0) | np.array([(each.ratio or 0) > limit.held for each, limit in limited])
    # A level must last, so the first minutes of a distant earthquake do not set it.
    reached = [
        count_between(times_ns[own >= level.rank], windows.starts_ns, moments_ns) for level in Level
    ]
    # The life cycle tells people again when this triples. For tremor that is the amplitude.
    ratios = Series(times_ns, [each.ratio or 1.0 for each in minutes])
    windows.per_hour = np.nan_to_num(ratios.mean_between(windows.starts_ns[0], moments_ns))[None]

    def explain(window: int, moment: int) -> RaisedAmplitude:
        end = int(np.searchsorted(times_ns, moments_ns[moment]))
        last, count = minutes[end - 1], int(windows.counts[window, moment])
        lasted = sorted(each.ratio or 0 for each in minutes[end - count : end])[-least]
        bursts = past(last.time_ns // FORTNIGHT_NS)
        is_ranked = last.quiet_known and bursts.years >= _LEAST_RANKED_YEARS
        return RaisedAmplitude(
            observed=round(float(windows.per_hour[window, moment]), 2) if last.ratio else count,
            expected=1.0 if last.ratio else None,
            provisional=not last.quiet_known,
            window_s=windows.duration_s(window, moment),
            raised_min=count * tremor.step_ns // MINUTE_NS,
            stations=last.stations,
            strongest=last.strongest,
            reduced_displacement_cm2=last.reduced_displacement_cm2,
            coherence=last.coherence,
            one_source=_has_one_source(last),
            clipping_stations=last.clipping,
            arrestor=tremor.settings.arrestor,
            arrestor_ratio=last.arrestor_ratio,
            imported_step_s=tremor.imported_step_s,
            **(ranking(bursts, lasted) if is_ranked else {}),
        )

    ranks = np.sum([each >= least for each in reached], axis=0)
    held = 2 * count_between(times_ns[holding], windows.starts_ns, moments_ns) >= least
    return Evidence(TREMOR, windows, ranks, held, explain)


def _has_one_source(minute: TremorMinute) -> bool:
    return (minute.coherence or 0) >= COHERENT_FROM


def _rank(minute: TremorMinute, limits: _Limits, min_stations: int) -> int:
    """Return the rank of a raised step's level, or 0 if this volcano often has the like."""
    ratio, size_cm2 = minute.ratio or 0, minute.reduced_displacement_cm2 or 0
    is_strong = ratio >= _STRONG_RATIO or size_cm2 >= STRONG_CM2
    is_strong |= not minute.quiet_known and (minute.coherence or 0) >= _DOMINANT_COHERENCE
    # Strong tremor from one source is as grave as the swarm that would have merged into it.
    if (
        ratio >= _CRITICAL_RATIO
        or minute.clipping >= min_stations
        or (is_strong and _has_one_source(minute))
    ):
        return Level.CRITICAL.rank
    if not minute.quiet_known or (ratio >= _STRONG_RATIO and ratio > limits.warning):
        return Level.WARNING.rank
    # The past lowers a level by one at most, since it may hold eruptions that nobody has named.
    return Level.ADVISORY.rank if is_strong or ratio > limits.advisory else 0
