"""The rules that need no history: the limits of the first 30 days, and the ceiling."""

from collections.abc import Iterator

import numpy as np

from pillan.alerts.counts import WindowCounts
from pillan.alerts.evidence import HOLD_SHARE, LEAST_HELD, Evidence, Windows
from pillan.alerts.facts.causes import CEILING, Ceiling, ProvisionalRate
from pillan.alerts.history import Found
from pillan.alerts.moments import Moments
from pillan.model.alert_level import Level
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import count_between
from pillan.science.rates.expected import RateModel, usable_history_ns
from pillan.settings.rules import RuleSettings

_WINDOWS_NS = (HOUR_NS, DAY_NS)
_WARNING_MULTIPLE = 3


def judge_provisionally(
    counts: WindowCounts, model: RateModel | None, settings: RuleSettings
) -> Evidence:
    """Find counts past the fixed limits, and clearly past a multiple of the rate so far."""
    windows = counts.windows(_WINDOWS_NS)
    expected, is_hour = counts.normal(model, windows.starts_ns), windows.lengths_ns == HOUR_NS
    multiple = settings.provisional_ratio * expected
    fixed = np.where(is_hour, settings.provisional_per_hour, settings.provisional_per_day)
    clustering = model.scatter(HOUR_NS).clustering if model else 0
    clear = np.ceil(multiple + 3 * np.sqrt(multiple * (1 + min(clustering, 1))))
    limits = np.maximum(fixed[:, None], clear)
    strength = windows.counts / limits * counts.watching
    # With nothing before it, a busy day may be this volcano's normal. A busy hour is not.
    is_crisis = (strength >= _WARNING_MULTIPLE) & (is_hour[:, None] | (model is not None))
    ranks = np.where(is_crisis, Level.WARNING.rank, (strength >= 1) * Level.ADVISORY.rank)

    def explain(window: int, moment: int) -> ProvisionalRate:
        imported_ns = usable_history_ns(counts.history.catalogue, int(counts.moments_ns[moment]))
        return ProvisionalRate(
            expected=round(float(expected[window, moment]), 4) if model else None,
            limit=int(limits[window, moment]),
            new_detector=counts.counter is Found.DETECTOR and imported_ns > 0,
            **counts.seen(windows, window, moment),
        )

    held = (strength >= HOLD_SHARE) & (windows.counts >= LEAST_HELD)
    held[is_hour] = False  # four events in an hour are everyday clustering at a dozen a day
    rule = counts.subject.rule
    return Evidence(rule, windows, ranks, held, explain, provisional=True, not_normal=is_crisis)


def judge_ceiling(moments: Moments) -> Iterator[Evidence]:
    """Find counts past the ceiling, which knows no season, weather, history or exposure."""
    counts, settings = moments.counts(moments.subjects[-1], Found.ANY, CEILING), moments.settings
    events = counts.subject.events(counts.history, Found.ANY, counts.span)
    windows = Windows(events.times_ns, counts.moments_ns, _WINDOWS_NS, counts.since_ns)
    timed_ns = events.times_ns[events.found_by(~Found.COUNTED)]
    windows.counts[0] = count_between(timed_ns, windows.starts_ns[0], counts.moments_ns)
    windows.per_hour[0] = windows.counts[0]
    limits = np.array([[settings.ceiling_per_hour], [settings.ceiling_per_day]])

    def explain(window: int, moment: int) -> Ceiling:
        return Ceiling(
            observed=int(windows.counts[window, moment]),
            expected=int(limits[window, 0]),
            window_s=windows.duration_s(window, moment),
            classes=counts.subject.class_names,
        )

    ranks = np.where(windows.counts >= limits, Level.CRITICAL.rank, 0)
    yield Evidence(CEILING, windows, ranks, windows.counts >= HOLD_SHARE * limits, explain)
