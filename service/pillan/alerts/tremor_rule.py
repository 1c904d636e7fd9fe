"""The rule on an amplitude that stays raised at several stations."""

from collections.abc import Iterator

import numpy as np

from pillan.alerts.evidence import Evidence, Windows
from pillan.alerts.measures import Tremor, TremorMinute
from pillan.model.alert import Level
from pillan.model.arrays import Integers
from pillan.model.causes import TREMOR, RaisedAmplitude
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.science.amplitude.coherence import COHERENT_FROM
from pillan.science.amplitude.tremor import STRONG_CM2
from pillan.science.rates.bins import count_between, times_within
from pillan.science.rates.series import Series

_WARNING_RATIO, _CRITICAL_RATIO = 10.0, 30.0
# Noise is not coherent, so this shows a source far above it where no quiet level can.
_DOMINANT_COHERENCE = 0.6


def minutes_in_tremor(tremor: Tremor, span: Span) -> Integers:
    """Return, in minutes since 1970, the moments of `span` whose window holds a raised minute.

    With a late station, a minute is found to be raised only after the rules have passed it.
    """
    window_ns = 2 * tremor.settings.min_minutes * MINUTE_NS
    raised_ns = times_within(tremor.times_ns, Span(span.start_ns - window_ns, span.end_ns))
    if not raised_ns.size:
        return raised_ns
    ends_ns = np.arange(span.start_ns + MINUTE_NS, span.end_ns + 1, MINUTE_NS)
    return np.asarray(
        ends_ns[count_between(raised_ns, ends_ns - window_ns, ends_ns) > 0] // MINUTE_NS
    )


def judge_tremor(tremor: Tremor, moments_ns: Integers, since_ns: int) -> Iterator[Evidence]:
    """Yield the evidence, if any minute was raised shortly before a moment."""
    least = tremor.settings.min_minutes
    windows = Windows(tremor.times_ns, moments_ns, [2 * least * MINUTE_NS], since_ns)
    if not windows.counts.any():
        return
    first, stop = np.searchsorted(tremor.times_ns, [windows.starts_ns.min(), moments_ns[-1]])
    minutes, times_ns = tremor.minutes[first:stop], tremor.times_ns[first:stop]
    # A level must last, so the first minutes of a distant earthquake do not set it.
    own = np.array([_level_of(each, tremor.min_stations).rank for each in minutes])
    ranks = np.sum(
        [
            count_between(times_ns[own >= level.rank], windows.starts_ns, moments_ns) >= least
            for level in Level
        ],
        axis=0,
    )
    # The life cycle tells people again when this triples. For tremor that is the amplitude.
    ratios = Series(times_ns, [each.ratio or 1.0 for each in minutes])
    windows.per_hour = np.nan_to_num(ratios.mean_between(windows.starts_ns[0], moments_ns))[None]

    def explain(window: int, moment: int) -> RaisedAmplitude:
        last = minutes[int(np.searchsorted(times_ns, moments_ns[moment])) - 1]
        count = int(windows.counts[window, moment])
        return RaisedAmplitude(
            observed=round(float(windows.per_hour[window, moment]), 2) if last.ratio else count,
            expected=1.0 if last.ratio else None,
            provisional=not last.quiet_known,
            window_s=windows.duration_s(window, moment),
            raised_min=count,
            stations=last.stations,
            strongest=last.strongest,
            reduced_displacement_cm2=last.reduced_displacement_cm2,
            coherence=last.coherence,
            one_source=_has_one_source(last),
            clipping_stations=last.clipping,
            arrestor=tremor.settings.arrestor,
            arrestor_ratio=last.arrestor_ratio,
        )

    yield Evidence(TREMOR, windows, ranks, 2 * windows.counts >= least, explain)


def _has_one_source(minute: TremorMinute) -> bool:
    return (minute.coherence or 0) >= COHERENT_FROM


def _level_of(minute: TremorMinute, min_stations: int) -> Level:
    """Strong tremor from one source is as grave as the swarm that would have merged into it."""
    ratio, size_cm2 = minute.ratio or 0, minute.reduced_displacement_cm2 or 0
    is_strong = ratio >= _WARNING_RATIO or size_cm2 >= STRONG_CM2
    is_strong |= not minute.quiet_known and (minute.coherence or 0) >= _DOMINANT_COHERENCE
    if (
        ratio >= _CRITICAL_RATIO
        or minute.clipping >= min_stations
        or (is_strong and _has_one_source(minute))
    ):
        return Level.CRITICAL
    return Level.WARNING if ratio >= _WARNING_RATIO or not minute.quiet_known else Level.ADVISORY
