import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.science.detection.screening import SCREEN_AFTER_S, SCREEN_BEFORE_S, screen

RATE_HZ = 100


@pytest.fixture
def samples():
    return np.random.default_rng(0).normal(size=3000)


def masked(samples):
    return np.flatnonzero(np.isnan(screen(samples, RATE_HZ))).tolist()


@pytest.mark.parametrize("size", [0, 10, 1e5])
def test_noise_and_a_sharp_earthquake_pass_unchanged(samples, size):
    time_s = np.arange(1000) / RATE_HZ
    samples[2000:] += size * np.sin(2 * np.pi * 8 * time_s) * np.exp(-time_s)
    np.testing.assert_array_equal(screen(samples, RATE_HZ), samples)


@pytest.mark.parametrize(("count", "expected"), [(49, 0), (50, 50), (400, 400)])
def test_a_value_held_for_half_a_second_is_masked_from_its_start(samples, count, expected):
    samples[1000 : 1000 + count] = samples[1000]
    samples[1000 + count] = samples[1000] + 0.1
    assert masked(samples) == list(range(1000, 1000 + expected))


@pytest.mark.parametrize("stop", [1001, 1005, 3000], ids=["spike", "pulse", "step"])
def test_a_glitch_masks_half_a_second_and_the_input_is_left_alone(samples, stop):
    samples[1000:stop] += 1000
    assert masked(samples) == list(range(1000, 1050))
    assert not np.isnan(samples).any()


@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_one_missing_sample_is_interpolated_and_two_are_a_gap(samples, missing):
    samples[[0, 1000, 2000, 2001]] = missing
    assert masked(samples) == [0, 2000, 2001]
    assert screen(samples, RATE_HZ)[1000] == pytest.approx(samples[[999, 1001]].mean())


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_trace_of_hardly_any_samples_passes(count):
    assert screen(np.arange(count, dtype=float), RATE_HZ).tolist() == list(range(count))


@given(
    rate_hz=st.sampled_from([10, 20, 40, 100]),
    faults=st.lists(
        st.tuples(st.floats(1, 8), st.floats(0, 1), st.sampled_from([np.nan, 0, 100, 1e4])),
        max_size=6,
    ),
)
def test_with_its_context_a_second_is_screened_as_in_the_whole_trace(rate_hz, faults):
    samples = np.random.default_rng(1).normal(size=10 * rate_hz)
    for start_s, length_s, jump in faults:
        part = samples[int(start_s * rate_hz) :][: 1 + int(length_s * rate_hz)]
        part[:] = part + jump if jump else 0
    before, after = round(SCREEN_BEFORE_S * rate_hz), round(SCREEN_AFTER_S * rate_hz)
    whole = screen(samples, rate_hz)
    for first in range(2 * rate_hz, 8 * rate_hz, rate_hz):
        alone = screen(samples[first - before : first + rate_hz + after], rate_hz)
        np.testing.assert_array_equal(alone[before:-after], whole[first : first + rate_hz])
