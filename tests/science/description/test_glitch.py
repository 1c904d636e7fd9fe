import numpy as np
import pytest

from pillan.science.description.glitch import burst_time_s, is_glitch
from tests.support.streams import burst, with_gaps

TIME_S = np.arange(300) / 100
NOISE = np.random.default_rng(4).normal(size=300)


@pytest.mark.parametrize("fault", [np.arange(300) == 150, np.arange(300) >= 150])
def test_a_spike_or_step_is_a_burst(fault):
    samples = with_gaps(NOISE + 60 * fault, [(20, 30)])
    assert burst_time_s(samples, 100) == pytest.approx(1.5, abs=0.011)


@pytest.mark.parametrize("frequency_hz", [2, 8, 20])
def test_an_earthquake_is_not(frequency_hz):
    assert burst_time_s(NOISE + 500 * burst(TIME_S, 1.5, frequency_hz, 0.5), 100) is None


@pytest.mark.parametrize("samples", [NOISE, np.zeros(300), np.full(300, np.nan), np.arange(3.0)])
def test_nor_is_a_quiet_flat_missing_or_short_trace(samples):
    assert burst_time_s(samples, 100) is None


@pytest.mark.parametrize(
    ("times_s", "expected"),
    [
        ([1.5, 1.51, 1.5], True),
        ([1.5, 1.51, None], True),
        ([1.5, 1.5, 2.4], True),
        ([1.5, 1.5, None, None], False),
        ([1.5, 1.7, 1.9], False),
        ([1.5], False),
        ([], False),
    ],
)
def test_a_glitch_is_at_most_stations_at_once(times_s, expected):
    assert is_glitch(times_s) is expected
