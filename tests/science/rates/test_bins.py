import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.spans import Span, clip, merge, subtract
from pillan.science.rates.bins import Coverage

span = st.tuples(st.integers(-30, 30), st.integers(0, 12)).map(lambda p: Span(p[0], sum(p)))
spans = st.lists(span, max_size=6)


@given(spans, spans, span)
def test_coverage_agrees_with_the_operations_on_lists(first, second, window):
    assert (Coverage(first) | Coverage(second)).spans == merge(first + second)
    assert (Coverage(first) - Coverage(second)).spans == subtract(first, second)
    assert Coverage(first).within(window).spans == clip(merge(first), window)


@given(spans)
def test_coverage_agrees_with_a_set_of_instants(given_spans):
    covered, times = {t for each in given_spans for t in range(*each)}, range(-35, 45)
    coverage = Coverage(given_spans)
    assert coverage.contains(np.array(times)).tolist() == [t in covered for t in times]
    assert coverage.elapsed_ns(np.array(times)).tolist() == [
        sum(each < t for each in covered) for t in times
    ]
    assert coverage.next_covered_ns(0) == min((t for t in covered if t >= 0), default=None)
