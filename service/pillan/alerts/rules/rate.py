"""The rule on the rate of a class: a burst that is rare among the volcano's own."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pillan.alerts.calibration import BurstRecord
from pillan.alerts.counts import ICEQUAKES, WindowCounts
from pillan.alerts.evidence import LEAST_HELD, Evidence, Windows, ranking
from pillan.alerts.facts.causes import UnusualRate
from pillan.alerts.history import ALL_TIME
from pillan.alerts.moments import COUNTERS, Moments
from pillan.alerts.normal import COLD_START_NS, Normal
from pillan.alerts.rules.fixed_limits import judge_provisionally
from pillan.model.alert_level import Level
from pillan.model.arrays import Flags, Floats
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import bin_edges, count_between
from pillan.science.rates.expected import WINDOWS_NS, RateModel, usable_history_ns
from pillan.science.rates.negative_binomial import Scatter
from pillan.science.rates.precedent import Departures
from pillan.science.rates.return_levels import Bursts
from pillan.settings.rules import RuleSettings

_HOLD_SHARE, _HOLD_RATIO, _RARE_RATIO = 0.6, 1.5, 10
# A departure from precedent counts from this ratio, and together they at most double a score.
_NOTABLE_RATIO, _DEPARTURE_WEIGHT, _ACCELERATION_WEIGHT = 5.0, 0.3, 0.1
_DURATION_WEIGHT, _EARLIER_LIMIT = 0.5, 2.0
_WARNING_RARITY = 4
_WARNING_FLOOR = 16.5
# About 130 events in a day where two are normal. No past makes that ordinary.
_HIGHEST_ADVISORY = 60.0
# An alert on a rise stands at least this long before the rise may count as normal.
_TOLD_FOR_NS = 21 * DAY_NS


class _Reach(NamedTuple):
    """Windows whose scores are ranked together."""

    name: str
    is_long: bool
    budget_share: float
    """Most long bursts are brief ones too, so the shares need not add up to 1."""
    yardstick: Scatter
    """The same for every volcano and year, so that a burst can be ranked among earlier ones."""
    floor: float
    """The least score at one false alert in two years. It rules while the record is short."""


_REACHES = (
    _Reach("brief", False, 1.0, Scatter(clustering=1.0, drift=0.3), 8.5),
    _Reach("lasting", True, 0.33, Scatter(clustering=1.0, drift=0.08), 11.0),
)


def judge_rates(moments: Moments) -> Iterator[Evidence]:
    """Yield the evidence on each set of classes, as each source has counted it."""
    calibration, alert = moments.calibration, moments.alert
    for subject, (counter, fit_ns) in product(moments.subjects, moments.fits_ns.items()):
        counts = moments.counts(subject, counter, subject.rule)
        if len(counts.events) < LEAST_HELD:
            continue
        normal, name = moments.normals(subject, counter, fit_ns), COUNTERS[counter]
        if normal.model and usable_history_ns(counts.exposed, fit_ns) >= COLD_START_NS:
            key = f"{name}/ice" if subject is ICEQUAKES else name
            since_ns = moments.state.scored_since_ns[name]
            record = calibration.record(key, counts.exposed, since_ns, alert)
            sign = alert.signs.get(subject.rule) if alert else None
            is_told = sign and sign.raised_ns <= calibration.settled_ns - _TOLD_FOR_NS
            told_ns = ALL_TIME.end_ns if is_told else counts.since_ns
            yield _judge_rate(counts, normal, record, told_ns, moments.settings)
        else:
            yield judge_provisionally(counts, normal.model, moments.settings)


def judge_icequake_rate(moments: Moments) -> Iterator[Evidence]:
    """Ice is not unrest: it wakes nobody, and its bursts are ranked apart."""
    for each in judge_rates(moments):
        yield replace(each, ranks=np.minimum(each.ranks, Level.ADVISORY.rank))


def _judge_rate(
    counts: WindowCounts, normal: Normal, record: BurstRecord, told_ns: int, settings: RuleSettings
) -> Evidence:
    """Score each window, and rank the score among those of past bursts.

    A lasting rise is normal only as far as it had come by `told_ns`.
    """
    model, windows = normal.model, counts.windows(WINDOWS_NS)
    assert model is not None
    factors = normal.lasting_factors(counts, told_ns, settings.new_normal_after_days * DAY_NS)
    seen, expected = windows.counts, counts.normal(model, windows.starts_ns) * factors
    is_long, is_above = windows.lengths_ns > DAY_NS, seen >= _HOLD_RATIO * expected
    is_scored = is_above & (seen >= settings.min_events) & counts.watching
    # Otherwise a swarm that has ended would alert again days later, in a longer window.
    is_scored[is_long] &= np.roll(is_above, 1, axis=0)[is_long]
    scores = _surprises(windows, expected, is_scored)
    departures, is_accelerating = _signs(counts, normal, windows, expected, is_scored)
    notable = np.log(np.maximum(np.array(departures) / _NOTABLE_RATIO, 1)).sum(axis=0)
    scores *= 1 + np.minimum(
        _DEPARTURE_WEIGHT * notable + _ACCELERATION_WEIGHT * is_accelerating, 1
    )
    may_raise = (seen >= settings.min_ratio * expected) & (
        (24 * windows.per_hour >= settings.min_per_day) | (seen >= _RARE_RATIO * expected)
    )

    ranks, held, past = np.zeros_like(seen), np.zeros_like(is_scored), {}
    for reach in _REACHES:
        rows = is_long == reach.is_long
        past[reach.is_long] = bursts = record.bursts(reach.name)
        raising = np.maximum(scores * may_raise, 0)[rows]
        record.note(reach.name, raising.max(axis=0))
        advisory, warning = _levels(bursts, reach, settings.false_alerts_per_year)
        # The lesser part of a burst that was told is no news, short of a warning.
        is_news = raising >= np.clip(min(bursts.latest, _HIGHEST_ADVISORY), advisory, warning)
        # What took days to show can wait until the morning.
        ranks[rows] = is_news.astype(int) + (raising >= warning) * (not reach.is_long)
        held[rows] = scores[rows] >= _HOLD_SHARE * advisory

    def explain(window: int, moment: int) -> UnusualRate:
        cell, bursts = (window, moment), past[bool(is_long[window])]
        span = Span(int(windows.starts_ns[cell]), int(counts.moments_ns[moment]))
        ratios = (float(each[cell]) for each in departures)
        moment_ratio, place, families = (
            round(r, 1) if r >= _NOTABLE_RATIO else None for r in ratios
        )
        return UnusualRate(
            expected=round(float(expected[cell]), 4),
            expected_high=int(
                model.scatter(windows.lengths_ns[window]).quantile(0.975, expected[cell][None])[0]
            ),
            normal_per_day=round(float(model.level_per_day * factors[moment]), 4),
            moment_ratio=moment_ratio,
            new_place=place is not None,
            new_families=families is not None,
            accelerating=bool(is_accelerating[cell]),
            **ranking(bursts, float(scores[cell])),
            **counts.seen(windows, window, moment),
            **_basis(counts, model, span),
        )

    return Evidence(
        *(counts.subject.rule, windows, ranks, held, explain),
        not_normal=ranks >= Level.WARNING.rank,
        new_level_per_day=model.level_per_day * factors * (factors >= _HOLD_RATIO),
    )


def _surprises(windows: Windows, expected: Floats, is_scored: Flags) -> Floats:
    """Return −ln P of each scored window's count, with allowance for how long it has lasted."""
    seen, scores = windows.counts, np.zeros(expected.shape)
    for reach in _REACHES:
        cells = is_scored & ((windows.lengths_ns > DAY_NS) == reach.is_long)[:, None]
        scores[cells] = reach.yardstick.surprise(seen[cells], expected[cells])
        if not reach.is_long:
            # A burst says more if the fortnight before it was raised too. Chance alone gives 1.
            before = ((each[-1] - each[-3])[cells.any(axis=0)] for each in (seen, expected))
            earlier = np.zeros(seen.shape[1])
            earlier[cells.any(axis=0)] = np.clip(
                reach.yardstick.surprise(*before) - 1, 0, _EARLIER_LIMIT
            )
            scores += cells * earlier
    # A short window has more chances to be full.
    lengths = _DURATION_WEIGHT * np.log(windows.lengths_ns / DAY_NS)
    return np.asarray(scores + is_scored * lengths[:, None])


def _levels(bursts: Bursts, reach: _Reach, false_per_year: float) -> tuple[float, float]:
    """Return the scores of an advisory and of a warning."""
    years = 1 / (reach.budget_share * false_per_year)
    rarer = -float(np.log(2 * false_per_year))
    advisory = max(reach.floor + rarer, bursts.level(years))
    if not reach.is_long:
        advisory = min(advisory, _HIGHEST_ADVISORY)
    return advisory, max(_WARNING_FLOOR + rarer, bursts.level(_WARNING_RARITY * years), advisory)


def _signs(
    counts: WindowCounts, normal: Normal, windows: Windows, expected: Floats, is_scored: Flags
) -> tuple[Departures, Flags]:
    """Return how the scored windows depart from precedent, and whether they speed up."""
    ratios, is_accelerating = np.ones((3, *expected.shape)), np.zeros_like(is_scored)
    if is_scored.any():
        starts_ns, times_ns = windows.starts_ns[is_scored], counts.events.times_ns
        ends_ns = np.broadcast_to(windows.ends_ns, expected.shape)[is_scored]
        firsts, stops = np.searchsorted(times_ns, [starts_ns, ends_ns])
        ratios[:, is_scored] = normal.precedent.departures(
            normal.sources(counts.events), firsts, stops
        )
        edges_ns = starts_ns + (ends_ns - starts_ns) // 3 * np.arange(4)[:, None]
        first, second, third = count_between(times_ns, edges_ns[:-1], edges_ns[1:])
        is_raised = 3 * first > _HOLD_RATIO * expected[is_scored]
        is_accelerating[is_scored] = is_raised & (first < second) & (second < third)
    return Departures(*ratios), is_accelerating


def _basis(counts: WindowCounts, model: RateModel, span: Span) -> dict[str, Any]:
    """Return what the expectation rests on, and what the weather did to it."""
    shape, weather = model.shape, counts.history.weather
    hours_ns = bin_edges(span, HOUR_NS)[:-1]
    basis: dict[str, Any] = {
        "by_time_of_day": bool(shape.hour_factors) and span.duration_ns < DAY_NS,
        "knows_season": bool(shape.knows_season),
    }
    if shape.harmonics:
        basis["season_factor"] = round(float(shape.season_factor(hours_ns).mean()), 4)
    if shape.has_weather(hours_ns, weather):
        factor = shape.weather_factor(hours_ns, weather).mean()
        return basis | {"weather_factor": round(float(factor), 4)}
    return basis | {"weather_missing": bool(shape.weather_terms)}
