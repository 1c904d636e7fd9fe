"""The rule on a family that is new and busy, or far busier than in the month before."""

from collections.abc import Iterator

import numpy as np

from pillan.alerts.evidence import HOLD_SHARE, Evidence, Windows
from pillan.alerts.facts.causes import FAMILY, ICEQUAKE_FAMILY, BusyFamily
from pillan.alerts.history import ALL_TIME, NO_FAMILY, Events, Found
from pillan.alerts.moments import COUNTERS, Moments
from pillan.model.alert_level import Level
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage, count_between

# The days to compare with end a little earlier, so that a rise over a few days still shows.
_DAYS_BEFORE = np.arange(4, 34)
_LEAST_DAYS = 3
_BUDGET_SHARE = 0.25


def judge_families(moments: Moments) -> Iterator[Evidence]:
    return _judge(moments, FAMILY)


def judge_icequake_families(moments: Moments) -> Iterator[Evidence]:
    return _judge(moments, ICEQUAKE_FAMILY)


def _judge(moments: Moments, rule: str) -> Iterator[Evidence]:
    """Yield the evidence on each of the detector's families that is busy enough to matter.

    Where families often pass their limit, one must also be rare among those that did.
    """
    history, settings, moments_ns = moments.history, moments.settings, moments.times_ns
    classes, since_ns = moments.subjects[-1].classes, moments.since_ns(rule)
    first_ns, last_ns = int(moments_ns[0]), int(moments_ns[-1])
    found = Found.TRIGGER | Found.TEMPLATE
    recent = history.select(classes, found, Span(first_ns - DAY_NS, last_ns)).families
    if not (recent := recent[recent != NO_FAMILY]).size:
        return
    families, sizes = np.unique(recent, return_counts=True)
    busy = families[sizes >= HOLD_SHARE * settings.family_per_day].tolist()
    if not busy:
        return
    scored_ns = moments.state.scored_since_ns.get(COUNTERS[Found.DETECTOR], ALL_TIME.end_ns)
    record = moments.calibration.record(rule, history.detector, scored_ns, moments.alert)
    rare = record.bursts("day").level(1 / (_BUDGET_SHARE * settings.false_alerts_per_year))
    month = Span(first_ns - (int(_DAYS_BEFORE[-1]) + 2) * DAY_NS, last_ns)
    events, exposed = history.select(classes, found, month), history.detector.within(month)
    for family in busy:
        members = events[events.families == family]
        # Matches are compared only with days that the template scanned, so that a new template
        # is no rise. Members found without it are compared with every day.
        for with_matches in (True, False):
            counted = members if with_matches else members[members.found_by(Found.TRIGGER)]
            scanned_ns = history.scanned_from_ns.get(family) if with_matches else ALL_TIME.start_ns
            busiest, known = _busiest_day(counted, exposed, moments_ns, scanned_ns)
            windows = Windows(counted.times_ns, moments_ns, [DAY_NS], since_ns)
            limits = np.maximum(settings.family_per_day, settings.family_ratio * busiest)
            strength = windows.counts / limits * known
            record.note("day", (strength * (strength >= 1))[0])
            yield _evidence(rule, family, windows, busiest, strength / max(rare, 1))


def _busiest_day(
    members: Events, exposed: Coverage, moments_ns: Integers, scanned_ns: int | None
) -> tuple[Floats, Flags]:
    """Return for each moment the busiest day of the month before, and whether that is known."""
    days, which = np.unique(moments_ns // DAY_NS, return_inverse=True)
    starts_ns = (days[:, None] - _DAYS_BEFORE) * DAY_NS
    shares = exposed.share(starts_ns, starts_ns + DAY_NS)
    if scanned_ns is None:
        matches_ns = members.times_ns[members.found_by(Found.TEMPLATE)]
        scanned = count_between(matches_ns, starts_ns[:, -1:] - DAY_NS, starts_ns) > 0
    else:
        scanned = starts_ns >= scanned_ns
    fair = (shares >= 0.5) & scanned
    counts = count_between(members.times_ns, starts_ns, starts_ns + DAY_NS)
    busiest = np.where(fair, counts / np.maximum(shares, 0.5), 0).max(axis=1)
    return busiest[which], (fair.sum(axis=1) >= _LEAST_DAYS)[which]


def _evidence(
    rule: str, family: int, windows: Windows, busiest: Floats, strength: Floats
) -> Evidence:
    def explain(window: int, moment: int) -> BusyFamily:
        return BusyFamily(
            rule=rule,
            observed=int(windows.counts[window, moment]),
            expected=round(float(busiest[moment]), 4),
            window_s=windows.duration_s(window, moment),
            family=family,
        )

    ranks = np.where(strength >= 1, Level.ADVISORY.rank, 0)
    return Evidence(rule, windows, ranks, strength >= HOLD_SHARE, explain)
