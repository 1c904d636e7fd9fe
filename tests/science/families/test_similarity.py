import numpy as np
import pytest
from obspy.signal.cross_correlation import correlate_template

from pillan.science.families.similarity import Comparison
from tests.support.waveforms import CHANNELS, event, motion

COMPARISON = Comparison(CHANNELS)


def similarity(one, other, comparison=COMPARISON):
    return tuple(float(each[0, 0]) for each in comparison.between([one], [other]))


def test_agrees_with_obspy_for_more_events_than_a_batch():
    events = [event(motion(i % 3, i - 10, (1, 4)), 0.03, i) for i in range(21)]
    found = COMPARISON.between(events, events[:4])
    for row, column in np.ndindex(21, 4):
        expected = correlate_template(
            events[row].samples[0, 125:475].astype(float),
            events[column].samples[0, 175:425].astype(float),
        )
        # The peak between samples is a little above ObsPy's sampled one.
        assert -1e-5 < found.correlation[row, column] - expected.max() < 0.02
        assert found.shift[row, column] == pytest.approx(expected.argmax() - 50, abs=0.5)


@pytest.mark.parametrize("late", [-30.25, 0, 0.5, 17.8])
def test_finds_a_shift_between_samples_whatever_the_size(late):
    correlation, shift = similarity(event(1e4 * motion(1, late) + 500), event(motion(1)))
    assert 0.98 < correlation <= 1
    assert shift == pytest.approx(late, abs=0.05)


def test_the_shift_is_between_columns_and_not_between_onsets():
    picked_late = event(motion(1, 5), onsets={"XX.A": 225})
    assert similarity(picked_late, event(motion(1))) == pytest.approx((1, 5), abs=0.05)


def test_other_sources_opposite_signs_and_long_lags_do_not_match():
    for rows in (motion(2), -motion(1), motion(1, 70)):
        assert similarity(event(rows), event(motion(1)))[0] < 0.7


def test_each_pair_falls_back_to_its_own_best_channel():
    alike_at_b = motion(2)
    alike_at_b[1] = motion(1)[1]
    events = [event(alike_at_b), event(alike_at_b, down=[0]), event(motion(1), down=[0, 1, 2])]
    correlation = COMPARISON.between(events, [event(motion(1)), event(motion(1), down=[0])])[0]
    assert (correlation[:2] > 0.99).tolist() == [[False, True], [True, True]]
    assert np.isnan(correlation[2]).all()


def test_a_station_that_triggered_in_both_is_preferred_to_a_guessed_onset():
    missed_at_a = event(motion(1), onsets={"XX.C": 275})
    assert similarity(missed_at_a, event(motion(1))) == pytest.approx((1, 0), abs=0.01)
    assert similarity(event(motion(1)), missed_at_a) == pytest.approx((1, 0), abs=0.01)


def test_events_that_share_no_triggered_station_are_still_compared():
    one, other = event(motion(1), onsets={"XX.A": 200}), event(motion(1), onsets={"XX.B": 230})
    assert similarity(one, other) == pytest.approx((1, 0), abs=0.01)


def test_all_pairs_is_symmetric_with_zero_for_the_unmeasured():
    events = [event(motion(1)), event(motion(2, 9)), event(motion(1), down=[0, 1, 2])]
    matrix = COMPARISON.all_pairs(events)
    np.testing.assert_array_equal(matrix, matrix.T)
    assert matrix[2].tolist() == [0, 0, 1]
    assert COMPARISON.all_pairs([]).shape == (0, 0)


def test_a_cached_window_is_not_used_for_another_length():
    changed = motion(1)
    changed[:, 290:] *= -1
    one, other = event(changed), event(motion(1))
    assert similarity(one, other)[0] < 0.8
    assert similarity(one, other, Comparison(CHANNELS, window_s=2))[0] > 0.99
