"""The batched forms of the comparison, against its definition."""

from itertools import combinations

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.waveforms import Waveforms
from pillan.science.families.clustering import clusters
from pillan.science.families.converting import at_rate
from pillan.science.families.similarity import Comparison
from pillan.science.families.window_cache import WindowCache
from pillan.science.families.windows import compared_windows
from tests.support.matching import band_noise

CHANNELS = ("XX.A..HHZ", "XX.B..HHZ")
COMPARISON = Comparison(CHANNELS, max_lag_s=0.5)


def events(count, stations=("XX.A", "XX.B")):
    rng = np.random.default_rng(count)
    rows = band_noise(rng, (2, 500), (1, 4)) + 0.5 * band_noise(rng, (count, 2, 500), (1, 4))
    onsets = [{each: 150 + int(rng.integers(-10, 11)) for each in stations} for _ in rows]
    return [Waveforms(CHANNELS, r.astype("f4"), 50, o) for r, o in zip(rows, onsets, strict=True)]


def pearson_peak(sliding, fixed):
    core = fixed.samples[0, fixed.onsets["XX.A"] - 25 :][:250]
    stretch = sliding.samples[0, sliding.onsets["XX.A"] - 50 :][:300]
    values = np.corrcoef(core, sliding_window_view(stretch, 250))[0, 1:]
    parabola = np.polyfit([-1, 0, 1], values[values.argmax() - 1 :][:3], 2)
    return np.polyval(parabola, -parabola[1] / parabola[0] / 2)


def test_all_pairs_are_pearsons_peaks_across_batches():
    many = events(300)
    matrix = COMPARISON.all_pairs(many)
    for earlier, later in combinations([0, 1, 15, 16, 17, 255, 256, 257, 299], 2):
        expected = pearson_peak(many[later], many[earlier])
        assert matrix[earlier, later] == matrix[later, earlier] == pytest.approx(expected, abs=1e-5)


def test_a_pair_is_measured_in_reverse_if_a_gap_stops_the_later_from_sliding():
    first, second = events(2, ["XX.A"])
    second.samples[:, second.onsets["XX.A"] - 30] = np.nan
    assert np.isnan(COMPARISON.between([second], [first]).correlation[0, 0])
    expected = pearson_peak(first, second)
    assert COMPARISON.all_pairs([first, second])[0, 1] == pytest.approx(expected, abs=1e-5)


def test_compared_windows_stand_in_for_whole_stacks():
    others, new = events(3) + events(4, ["XX.B"]), events(5) + events(6, ["XX.A"])
    others[0].samples[0, 200] = np.nan
    window_cache = WindowCache(compared_windows(each, 5) for each in others)
    expected = COMPARISON.between(new, others).correlation
    for _ in range(2):
        np.testing.assert_array_equal(COMPARISON.between(new, window_cache).correlation, expected)


def test_a_closed_cluster_refuses_a_member_that_one_other_is_unlike():
    correlation = np.array([[1, 0.95, 0.9], [0.95, 1, 0.7], [0.9, 0.7, 1]], np.float32)
    assert clusters(correlation, 0.75) == [[0, 1, 2]]
    assert clusters(correlation, 0.75, closed=True) == [[0, 1]]


def test_a_stack_keeps_its_shape_and_onsets_at_another_rate():
    def tone(rate_hz):
        return np.sin(2 * np.pi * 7 * np.arange(10 * rate_hz) / rate_hz)[None].astype("f4")

    slower = at_rate(Waveforms(CHANNELS[:1], tone(50), 50, {"XX.A": 200}), 40)
    assert (slower.rate_hz, slower.onsets) == (40, {"XX.A": 160})
    np.testing.assert_allclose(slower.samples[:, 10:-10], tone(40)[:, 10:-10], atol=0.005)
