import numpy as np
import pytest
from scipy.signal import fftconvolve, resample_poly

from pillan.science.amplitude.coherence import COHERENT_FROM, network_coherence

BAND_HZ, COUNT = (1.0, 5.0), 30_000


def ground(drive, stations=6, seed=0):
    """Return one source through a different scattering path to each station, and their noise."""
    rng = np.random.default_rng(seed)
    paths = rng.normal(size=(stations, 600)) * np.exp(-np.arange(600) / 150)
    paths /= np.linalg.norm(paths, axis=1, keepdims=True)
    return fftconvolve(paths, drive[None], axes=1)[:, :COUNT] + rng.normal(size=(stations, COUNT))


def coherence(rows):
    return network_coherence([(row, 100.0) for row in rows], BAND_HZ)


HUM = np.random.default_rng(1).normal(size=COUNT)


@pytest.mark.parametrize("stations", [3, 8, 30])
def test_it_rises_from_zero_with_the_strength_of_one_source(stations):
    none, weak, strong = (coherence(ground(gain * HUM, stations)) for gain in (0, 1, 10))
    assert none < 0.1 < weak < strong
    assert strong > 0.7


def test_a_storm_and_separate_earthquakes_are_not_coherent():
    assert coherence(ground(0 * HUM) * (1 + 50 * np.hanning(COUNT))) < 0.1
    assert coherence(ground(1000.0 * (np.arange(COUNT) % 6000 == 2000))) < COHERENT_FROM / 2


def test_gains_rates_and_gaps_change_little():
    rows = ground(10 * HUM)
    stations = [(row * 10.0**k, 100.0) for k, row in enumerate(rows)]
    stations[0] = resample_poly(rows[0], 2, 5), 40.0
    stations[1][0][5000:5300] = stations[2][0][:25_000] = np.nan
    assert network_coherence(stations, BAND_HZ) == pytest.approx(coherence(rows), abs=0.1)


def test_it_needs_three_stations():
    assert coherence(ground(10 * HUM, stations=2)) is None
