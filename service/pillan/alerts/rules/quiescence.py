"""The rule on a rate that has long been raised and suddenly stops, as before some explosions.

After Roman et al. (2016), Earth and Planetary Science Letters 450, 20-28, on Telica.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pillan.alerts.counts import WindowCounts
from pillan.alerts.evidence import Evidence
from pillan.alerts.facts.causes import QUIESCENCE, Quiescence
from pillan.alerts.history import Found
from pillan.alerts.moments import Moments
from pillan.alerts.normal import Normal
from pillan.model.alert_level import Level
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import count_between

_WINDOWS_NS = (6 * HOUR_NS, DAY_NS)
_RAISED_DAYS, _RAISED_RATIO = 7, 3
_LEAST_MISSED, _QUIET_SHARE, _LEAST_EXPOSURE = 20, 0.1, 0.9


def judge_quiescence(moments: Moments) -> Iterator[Evidence]:
    subject = moments.subjects[-1]
    for counter, fit_ns in moments.fits_ns.items():
        counts = moments.counts(subject, counter, QUIESCENCE)
        yield from _evidence(counts, partial(moments.normals, subject, counter, fit_ns))


def _evidence(counts: WindowCounts, normal: Callable[[], Normal]) -> Iterator[Evidence]:
    """Compare each window with the quietest of the seven days before it."""
    times_ns = counts.events.times_ns
    if times_ns.size < _RAISED_DAYS * _LEAST_MISSED:
        return
    windows = counts.windows(_WINDOWS_NS)
    starts_ns, ends_ns = counts.moments_ns - windows.lengths_ns[:, None], counts.moments_ns
    edges_ns = starts_ns - DAY_NS * np.arange(_RAISED_DAYS + 1)[:, None, None]
    per_day = count_between(times_ns, edges_ns[1:], edges_ns[:-1]).min(axis=0)
    expected = per_day * (windows.lengths_ns[:, None] / DAY_NS)
    usual = counts.normal(normal().model, starts_ns)
    # When the clocks go back, 24 hours can pass without a daily count.
    spare_ns = HOUR_NS if counts.counter is Found.COUNTED else 0
    is_quiet = (
        (expected >= np.maximum(_LEAST_MISSED, _RAISED_RATIO * usual))
        & (windows.starts_ns == starts_ns)
        & (count_between(times_ns, starts_ns - spare_ns, ends_ns) <= _QUIET_SHARE * expected)
        & (counts.exposed.share(starts_ns, ends_ns) >= _LEAST_EXPOSURE)
        # Events that merge into tremor have not stopped.
        & (count_between(counts.history.tremor.times_ns, starts_ns, ends_ns) == 0)
    )
    # The life cycle tells people again when this triples, which a silence cannot.
    windows.per_hour = np.ones(expected.shape)

    def explain(window: int, moment: int) -> Quiescence:
        seen = counts.seen(windows, window, moment)
        seen["rule"] = QUIESCENCE
        return Quiescence(
            expected=round(float(expected[window, moment]), 1),
            raised_days=_RAISED_DAYS,
            raised_per_day=int(per_day[window, moment]),
            **seen,
        )

    yield Evidence(QUIESCENCE, windows, is_quiet * Level.WARNING.rank, is_quiet, explain)
