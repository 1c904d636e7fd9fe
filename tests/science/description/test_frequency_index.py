import numpy as np
import pytest
from scipy.signal import periodogram

from pillan.model.classes import EventClass
from pillan.science.description.frequency_index import FrequencyIndex, classify, frequency_index
from tests.support.streams import with_gaps

TIME_S = np.arange(700) / 100


def tones(at_3_hz, at_12_hz, time_s=TIME_S):
    return at_3_hz * np.sin(6 * np.pi * time_s) + at_12_hz * np.sin(24 * np.pi * time_s)


def known(lower_power, upper_power):
    """The bands are 4 and 5 Hz wide."""
    return pytest.approx(np.log10(upper_power / 5 / (lower_power / 4)), abs=1e-3)


@pytest.mark.parametrize("rate_hz", [40, 100, 250])
def test_is_a_ratio_of_power_whatever_the_rate_and_offset(rate_hz):
    signal = 5000 + tones(10, 1, np.arange(7 * rate_hz) / rate_hz)
    assert frequency_index(signal, None, rate_hz).value == known(100, 1)


def test_agrees_with_scipy():
    signal = np.random.default_rng(0).normal(size=700).cumsum()
    _, power = periodogram(signal, 100, "hann")
    expected = np.log10(power[70:105].mean() / power[7:35].mean())
    assert frequency_index(signal, None, 100).value == pytest.approx(expected)


def test_a_strong_peak_between_bins_does_not_leak():
    assert frequency_index(np.sin(2 * np.pi * 2.07 * TIME_S), None, 100).value < -8


def test_the_response_is_removed_where_it_is_known():
    def index(gain):
        return frequency_index(tones(1, 1), None, 100, gain=gain)

    assert index(lambda hz: np.where(hz > 7, 1e9, 1e8)).value == known(100, 1)
    assert index(lambda hz: None).value == known(1, 1)
    assert index(lambda hz: np.where(hz > 7, 0.0, 1e8)) is None


def test_noise_bounds_the_index():
    index = frequency_index(tones(10, 2), tones(6, 1), 100)
    assert index == (known(100, 4), known(100, 3), known(64, 4))
    assert frequency_index(tones(1, 1), tones(2, 2), 100)[1:] == (-np.inf, np.inf)


def test_slow_flat_and_broken_records_have_no_index():
    assert frequency_index(tones(1, 1), None, 39) is None
    assert frequency_index(np.ones(700), None, 100) is None
    assert frequency_index(with_gaps(tones(1, 1), [(300, 1)]), None, 100) is None


@pytest.mark.parametrize(
    ("stations", "expected"),
    [
        ([], (EventClass.UNKNOWN, None)),
        ([(-2, -np.inf, -1.7)], (EventClass.LP, -2)),
        ([(-1, -1.6, np.inf)], (EventClass.VT, -1)),
        ([(-2, -2.1, -1.5)], (EventClass.UNKNOWN, -2)),
        ([(-1.5, -1.7, -1.4)], (EventClass.UNKNOWN, -1.5)),
        ([(-2, -2, -2), (-3, -3, -3), (4, -np.inf, np.inf)], (EventClass.LP, -2)),
    ],
)
def test_class_is_the_median_unless_noise_could_change_it(stations, expected):
    assert classify([FrequencyIndex(*each) for each in stations]) == expected


def test_the_line_can_be_moved():
    stations = [FrequencyIndex(-1.26, -1.3, -1.2)]
    assert [classify(stations, line)[0] for line in (-1.6, -1)] == [EventClass.VT, EventClass.LP]
