"""The rule on an amplitude that stays raised at several stations."""

from collections.abc import Iterator

import numpy as np

from pillan.alerts.evidence import Evidence, Windows
from pillan.alerts.measures import Tremor
from pillan.model.alert import Level
from pillan.model.arrays import Integers
from pillan.model.causes import TREMOR, RaisedAmplitude
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.science.rates.bins import count_between, times_within

_WARNING_RATIO = 10.0


def minutes_in_tremor(tremor: Tremor, span: Span) -> Integers:
    """Return, in minutes since 1970, the moments of `span` whose window holds a raised minute.

    With a late station, a minute is found to be raised only after the rules have passed it.
    """
    window_ns = 2 * tremor.settings.min_minutes * MINUTE_NS
    raised_ns = times_within(tremor.ratios.times_ns, Span(span.start_ns - window_ns, span.end_ns))
    if not raised_ns.size:
        return raised_ns
    ends_ns = np.arange(span.start_ns + MINUTE_NS, span.end_ns + 1, MINUTE_NS)
    return np.asarray(
        ends_ns[count_between(raised_ns, ends_ns - window_ns, ends_ns) > 0] // MINUTE_NS
    )


def judge_tremor(tremor: Tremor, moments_ns: Integers, since_ns: int) -> Iterator[Evidence]:
    """Yield the evidence, if any minute was raised shortly before a moment."""
    least, ratios = tremor.settings.min_minutes, tremor.ratios
    windows = Windows(ratios.times_ns, moments_ns, [2 * least * MINUTE_NS], since_ns)
    if not windows.counts.any():
        return
    means = np.nan_to_num(ratios.mean_between(windows.starts_ns[0], moments_ns))[None]
    # The life cycle tells people again when this triples. For tremor that is the amplitude.
    windows.per_hour = means
    rank = np.where(means >= _WARNING_RATIO, Level.WARNING.rank, Level.ADVISORY.rank)

    def explain(window: int, moment: int) -> RaisedAmplitude:
        last = tremor.minutes[int(np.searchsorted(ratios.times_ns, moments_ns[moment])) - 1]
        return RaisedAmplitude(
            observed=round(float(means[window, moment]), 2),
            window_s=windows.duration_s(window, moment),
            raised_min=int(windows.counts[window, moment]),
            stations=last.stations,
            strongest=last.strongest,
            reduced_displacement_cm2=last.reduced_displacement_cm2,
            arrestor=tremor.settings.arrestor,
            arrestor_ratio=last.arrestor_ratio,
        )

    ranks = np.where(windows.counts >= least, rank, 0)
    yield Evidence(TREMOR, windows, ranks, 2 * windows.counts >= least, explain)
