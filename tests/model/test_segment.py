from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.segment import Segment

START_NS = 1_700_000_000 * 10**9


def segment(rate_hz=100.0, late_ns=0):
    return Segment("XX.A..HHZ", START_NS + late_ns, rate_hz, np.arange(1000))


def test_times_and_parts():
    part = segment().between(START_NS + 1_004_000_000, START_NS + 2_006_000_000)
    assert (part.start_ns, part.end_ns) == (START_NS + 10**9, START_NS + 2_010_000_000)
    assert part.samples.tolist() == list(range(100, 201))
    assert len(segment().between(0, 1).samples) == 0
    assert len(segment().between(0, 2 * START_NS).samples) == 1000


@given(st.sampled_from([40, 100, 100.16]), st.lists(st.integers(0, 30 * 10**9)))
def test_successive_spans_give_each_sample_once(rate_hz, cuts_ns):
    edges_ns = [START_NS + each for each in sorted([0, *cuts_ns, 30 * 10**9])]
    parts = [segment(rate_hz).between(*pair).samples for pair in pairwise(edges_ns)]
    assert np.concatenate(parts).tolist() == list(range(1000))


@given(st.integers(0, 400))
def test_a_cut_half_way_between_samples_does_not_depend_on_the_packing(first):
    packet = segment(late_ns=5_000_000).part(first, 1000)
    assert packet.between(START_NS + 5 * 10**9, packet.end_ns).samples[0] == 500
