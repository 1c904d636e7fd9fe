import numpy as np
import pytest
from obspy.signal.cross_correlation import correlate_template

from pillan.science.relocation.lags import correlation_lags

PAIR, ROOM = np.array([[0, 1]]), 30


def wavelet(delay, seed=0):
    random, time = np.random.default_rng(seed), np.arange(260.0)[:, None] - delay
    tones = np.sin(2 * np.pi * random.uniform(0.03, 0.2, 30) * time + random.uniform(0, 7, 30))
    return tones.sum(axis=1) * np.exp(-(((time[:, 0] - 130) / 45) ** 2))


@pytest.mark.parametrize("delay", [-17.3, -0.5, 0, 0.25, 8.8])
def test_a_lag_is_found_to_a_fiftieth_of_a_sample(delay):
    lag, correlation = correlation_lags(np.array([7 * wavelet(delay), wavelet(0)]), PAIR, ROOM)
    assert lag[0] == pytest.approx(delay, abs=0.02)
    assert correlation[0] > 0.99


def test_the_correlation_is_obspys():
    cuts = np.array([wavelet(4) + 0.5 * wavelet(4, seed=1), wavelet(0)])
    expected = correlate_template(cuts[0], cuts[1, ROOM:-ROOM]).max()
    assert correlation_lags(cuts, PAIR, ROOM)[1][0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "cuts",
    [
        [wavelet(0), np.zeros(260)],
        [wavelet(0), wavelet(0, seed=1)],
        [wavelet(0), wavelet(ROOM + 1)],
        [np.sin(0.4 * np.arange(260)), np.sin(0.4 * np.arange(260) + 1)],
    ],
    ids=["flat", "unlike", "too late", "open by a cycle"],
)
def test_no_clear_lag_gives_no_high_correlation(cuts):
    assert correlation_lags(np.array(cuts), PAIR, ROOM)[1][0] < 0.7
