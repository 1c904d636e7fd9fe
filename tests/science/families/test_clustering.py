from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pillan.science.families.clustering import clusters


def by_definition(correlation, least):
    groups = [[index] for index in range(len(correlation))]
    while len(groups) > 1:
        mean, one, other = max(
            (correlation[np.ix_(one, other)].mean(), one, other)
            for one, other in combinations(groups, 2)
        )
        if mean < least:
            break
        groups = [each for each in groups if each not in (one, other)] + [sorted(one + other)]
    return sorted(each for each in groups if len(each) > 1)


@given(st.integers(0, 2**32), st.integers(0, 12))
def test_is_average_linkage(seed, count):
    half = np.random.default_rng(seed).uniform(0.2, 0.5, (count, count)).astype(np.float32)
    correlation = half + half.T
    np.fill_diagonal(correlation, 1)
    assert clusters(correlation, 0.75) == by_definition(correlation, 0.75)


def test_one_link_does_not_chain_a_stranger_in():
    correlation = np.array([[1, 0.95, 0.3], [0.95, 1, 0.9], [0.3, 0.9, 1]], np.float32)
    assert clusters(correlation, 0.8) == [[0, 1]]


def test_rounding_above_one_is_allowed():
    assert clusters(np.full((2, 2), 1.000001, np.float32), 0.8) == [[0, 1]]
