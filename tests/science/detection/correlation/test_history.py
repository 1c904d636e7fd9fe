import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pillan.science.detection.correlation.history import SampleBuffer

blocks = st.lists(st.tuples(st.integers(1, 40), st.sets(st.sampled_from("abc"))), max_size=20)


@given(blocks, st.integers(1, 30))
def test_the_last_block_and_the_samples_before_it_are_kept_in_bounded_memory(blocks, keep_count):
    history, expected = SampleBuffer(100, keep_count), {name: [np.nan] * 30 for name in "abc"}
    for count, present in blocks:
        block = {name: ord(name) + history.stop_index + np.arange(count) / 64 for name in present}
        history.append(block, count)
        for name, samples in expected.items():
            samples.extend(block.get(name, [np.nan] * count))
        held = keep_count + count
        for name, row in zip(present, history.rows(present), strict=True):
            copied = history.copy(history.stop_index - held, held + 2)[row]
            np.testing.assert_array_equal(copied, [*expected[name][-held:], np.nan, np.nan])
        assert history.samples.shape[1] <= 1.25 * keep_count + 40


def test_filling_takes_only_what_is_missing():
    ours, theirs = SampleBuffer(2, 10), SampleBuffer(0, 10)
    ours.append({"a": np.array([1, np.nan])}, 2)
    theirs.append({"b": np.full(4, 7.0), "a": np.full(4, 5.0)}, 4)
    ours.fill_from(theirs)
    assert ours.copy(0, 4)[ours.rows("ab")].tolist() == [[5, 5, 1, 5], [7, 7, 7, 7]]
