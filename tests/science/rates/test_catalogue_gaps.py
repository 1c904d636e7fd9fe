"""Holes in a bare catalogue, on simulated times."""

import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import catalogue_coverage


def steady(start, end, per_day, seed=0):
    random = np.random.default_rng([seed, start % 1000])
    return random.uniform(start, end, random.poisson(per_day * (end - start)))


def as_ns(*days):
    return (np.sort(np.concatenate(days)) * DAY_NS).astype(np.int64)


def holes_in(*days, apart=False):
    times_ns = as_ns(*days)
    imports = Coverage(Span(each[0], each[-1] + 1) for each in map(as_ns, days)) if apart else None
    left = Coverage([Span(times_ns[0], times_ns[-1])]) - catalogue_coverage(times_ns, imports)
    return [(round(start / DAY_NS), round(end / DAY_NS)) for start, end in left.spans]


@pytest.mark.parametrize("per_day", [0.05, 1, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_steady_or_bursty_volcano_has_none(per_day, seed):
    background = steady(0, 1500, per_day, seed)
    assert holes_in(background) == []
    starts = np.random.default_rng(seed).integers(0, 1500, 30)
    assert holes_in(background, *(steady(each, each + 2, 300, seed) for each in starts)) == []


def test_two_missing_months_three_days_apart_are_both_found():
    parts = steady(0, 200, 40), steady(230, 233, 40), steady(261, 400, 40)
    assert holes_in(*parts) == [(200, 230), (233, 261)]


def test_the_lull_between_two_swarms_is_calm():
    assert holes_in(steady(0, 5, 500), steady(60, 65, 500)) == []


def test_the_end_of_a_crisis_and_hours_of_quiet_within_it_are_calm():
    assert holes_in(steady(0, 100, 200), steady(130, 900, 0.1)) == []
    assert holes_in(steady(0, 50, 200), 0.8 + steady(50, 100, 200)) == []


def test_stray_lines_at_either_end_cover_nothing():
    assert holes_in([-9000, -600, -200], steady(0, 700, 30), [1500]) == [(-9000, 0), (700, 1500)]


def test_the_few_events_before_a_crisis_are_no_strays():
    assert holes_in([-80, -40], steady(0, 60, 200)) == []
    assert holes_in([-80, -40], steady(0, 150, 200), steady(150, 2000, 0.1)) == []


def test_imports_join_across_an_ordinary_gap_only():
    assert holes_in(*(steady(start, start + 20, 2) for start in (0, 20, 40)), apart=True) == []
    assert holes_in(steady(0, 5, 500), steady(60, 65, 500), apart=True) == [(5, 60)]


@pytest.mark.parametrize("days", [[], [3], [3] * 50])
def test_next_to_nothing_covers_next_to_nothing(days):
    assert catalogue_coverage(as_ns(days)).duration_ns == min(len(days), 1)
