"""Known answers from sinusoids, and SciPy's Welch estimate as a reference."""

import numpy as np
import pytest
from scipy.signal import welch

from pillan.model.time import MINUTE_NS
from pillan.science.amplitude import reduced_displacement
from pillan.science.amplitude.rsam import measure_levels, rsam
from pillan.science.amplitude.spectra import window_spectra
from pillan.science.amplitude.tremor import Lasting, episodes

BAND_HZ = (1.0, 5.0)


def tone(amplitude, frequency_hz, rate_hz=100):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(int(60 * rate_hz)) / rate_hz)


def levels(samples, rate_hz=100):
    return measure_levels([samples], rate_hz, BAND_HZ)[0]


def test_rsam_of_a_sinusoid_is_two_over_pi_of_its_amplitude_with_or_without_a_gap():
    samples = tone(100, 2.3)
    assert rsam(samples, 100) == pytest.approx(200 / np.pi, rel=1e-3)
    samples[:4000] = np.nan
    assert rsam(samples, 100) == pytest.approx(200 / np.pi, rel=1e-3)
    samples[:5100] = np.nan
    assert np.isnan(rsam(samples, 100))


@pytest.mark.parametrize("rate_hz", [40, 100, 100.16, 1000])
def test_each_tone_shows_in_its_own_octave_beside_a_large_offset_and_microseism(rate_hz):
    slow = 1e7 + tone(100, 0.2, rate_hz)
    found = levels(slow + tone(100, 3, rate_hz) + tone(10, 12, rate_hz), rate_hz)
    assert found.octaves[1:] == pytest.approx([0, 100 / 2**0.5, 0, 10 / 2**0.5], abs=0.4)
    assert (found.rms, found.sustained) == pytest.approx((100 / 2**0.5,) * 2, rel=1e-3)
    assert found.peak_hz == pytest.approx(3, abs=0.02)


def test_a_band_that_the_rate_cannot_hold_is_unknown():
    found = levels(tone(100, 3, 20), 20)
    assert np.isnan([found.octaves[-1], found.whiteness]).all()
    assert found.rms == pytest.approx(100 / 2**0.5, rel=1e-3)


def test_the_spectrum_is_welchs():
    samples = np.random.default_rng(0).normal(size=6000)
    _, density = welch(samples, 100, nperseg=600)
    power = window_spectra([samples], 100).power[0].mean(axis=0)
    np.testing.assert_allclose(power[1:-1], density[1:-1] / 6, rtol=1e-4)


def test_a_gap_lowers_nothing_and_too_little_gives_no_figure():
    samples = tone(100, 3)
    samples[1000:3000] = np.nan
    assert levels(samples)[:2] == pytest.approx((100 / 2**0.5,) * 2, rel=1e-3)
    samples[::500] = np.nan
    assert np.isnan(levels(samples)[:3]).all()


def test_an_earthquake_raises_the_rms_and_not_the_sustained_level():
    samples = tone(1, 3)
    samples[2000:4000] *= 1000
    assert levels(samples).rms > 300
    assert levels(samples).sustained == pytest.approx(2**-0.5, rel=1e-3)


def test_white_noise_has_a_whiteness_near_one_and_red_noise_far_less():
    white = np.random.default_rng(1).normal(size=6000)
    assert levels(white).whiteness == pytest.approx(1, abs=0.15)
    assert levels(white.cumsum()).whiteness < 0.15


def test_a_micron_at_ten_kilometres_is_a_hundred_square_centimetres():
    gain, frequency_hz = 5e8, 3.0
    found = levels(tone(gain * 2 * np.pi * frequency_hz * 1e-6 * 2**0.5, frequency_hz))
    gains = np.full(len(found.power), gain)
    velocity, displacement = reduced_displacement.ground_motion_m(
        found.power, found.frequencies_hz, gains
    )
    assert (velocity, displacement) == pytest.approx((6e-6 * np.pi, 1e-6), rel=3e-3)
    assert reduced_displacement.reduced_displacement_cm2(1e9 * displacement, 10) == pytest.approx(
        100, rel=3e-3
    )


def test_distance_takes_in_height_and_the_date_line():
    assert reduced_displacement.straight_distance_km(
        (0, 0, 3000), (4 / 111.195, 0, 0)
    ) == pytest.approx(5)
    assert reduced_displacement.straight_distance_km(
        (60, 179.9, 0), (60, -179.9, 0)
    ) == pytest.approx(11.1195)


def test_an_episode_bridges_a_short_lull_and_needs_close_minutes():
    minutes = [*range(10), *range(20, 23), *range(60, 69), *range(100, 200, 5), *range(300, 320, 2)]
    found = episodes(np.array(minutes) * MINUTE_NS, Lasting.of(10))
    assert [(minutes[each][0], minutes[each][-1]) for each in found] == [(0, 22), (300, 318)]
    assert episodes(np.array([], dtype=np.int64), Lasting.of(10)) == []
