from collections import Counter
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from pillan.model.spans import Span, clip, covered_by, hull, merge, subtract

SPAN = st.tuples(st.integers(-30, 30), st.integers(0, 15)).map(lambda t: Span(t[0], sum(t)))
SPANS = st.lists(SPAN, max_size=8)


def instants(spans):
    return {instant for span in spans for instant in range(*span)}


def assert_tidy(spans, expected):
    assert instants(spans) == expected
    assert all(span.duration_ns > 0 for span in spans)
    assert all(one.end_ns < other.start_ns for one, other in pairwise(spans))


@given(SPANS, SPANS, SPAN)
def test_operations_agree_with_sets(spans, holes, window):
    assert_tidy(merge(spans), instants(spans))
    assert_tidy(subtract(spans, holes), instants(spans) - instants(holes))
    assert_tidy(clip(merge(spans), window), instants(spans) & instants([window]))


@given(st.lists(SPANS, max_size=5), st.integers(1, 4))
def test_coverage_counts_groups_and_not_spans(groups, at_least):
    depths = Counter(instant for group in groups for instant in instants(group))
    expected = {instant for instant, depth in depths.items() if depth >= at_least}
    assert_tidy(covered_by(groups, at_least), expected)


def test_tolerance_bridges_short_gaps_but_not_to_an_empty_span():
    assert merge([Span(0, 10), Span(12, 20), Span(23, 30)], 2) == [(0, 20), (23, 30)]
    assert merge([Span(0, 10), Span(12, 12), Span(14, 20)], 2) == [(0, 10), (14, 20)]


def test_hull():
    assert hull([Span(5, 20), Span(0, 3), Span(6, 7)]) == (0, 20)
