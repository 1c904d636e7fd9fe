"""The analytic full space and the wavenumber reference, against textbook answers and each other."""

import numpy as np
import pytest

from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.full_space import full_space_functions
from pillan.science.source.greens.pulse import Pulse
from tests.support import wavenumber
from tests.support.solving import BAND_HZ, ROCK, misfits, tilt
from tests.support.sources import full_space_library

VP, VS, DENSITY = ROCK
SHEAR = DENSITY * VS**2
POISSON = (VP**2 - 2 * VS**2) / (2 * (VP**2 - VS**2))
HALF_SPACE = wavenumber.uniform(*ROCK)
DEPTH_M = 500.0
ON_GROUND_M = np.array([[0.0, 0, 0], [300, 400, 0], [-900, 200, 0]])
STATION_M = np.array([500.0, -300, 200])


def library():
    return full_space_library(
        ROCK, LocalFrame(10, -83), np.zeros((1, 3)), {"*.A": STATION_M}, BAND_HZ
    )


@pytest.fixture(scope="module")
def static():
    slow = np.array([0.02 + 0j])
    return wavenumber.transforms(HALF_SPACE, np.array([0, 0, -DEPTH_M]), ON_GROUND_M, slow)[..., 0]


def close(found, expected, share):
    return np.abs(found - expected).max() < share * np.abs(expected).max()


def test_a_slow_explosion_swells_the_ground_as_mogi_found(static):
    rays = ON_GROUND_M + np.array([0, 0, DEPTH_M])
    volume_m3 = 1 / (DENSITY * VP**2)
    mogi = (1 - POISSON) * volume_m3 / np.pi * rays / np.linalg.norm(rays, axis=1)[:, None] ** 3
    assert close(static[..., :3].sum(axis=-1), mogi, 0.001)


def test_slow_forces_move_the_ground_as_mindlin_found(static):
    x, y, _ = ON_GROUND_M.T
    c, soft = DEPTH_M, 1 - 2 * POISSON
    r = np.sqrt(x**2 + y**2 + c**2)
    outward = c / r**3 + soft / (r * (r + c))
    up = [x * outward, y * outward, 2 * (1 - POISSON) / r + c**2 / r**3]
    swing = 1 / r**3 - soft / (r * (r + c) ** 2)
    east = [1 / r + soft / (r + c) + x**2 * swing, x * y * swing, x * (2 * c / r**3 - outward)]
    for term, mindlin in ((8, up), (6, east)):
        assert close(static[..., term], np.transpose(mindlin) / (4 * np.pi * SHEAR), 0.015)


def test_far_below_tilted_ground_the_reference_is_the_full_space():
    pulse, turn = Pulse(1.3), tilt(30)
    sampling = pulse.sampling(4)
    source_m, station_m = np.array([[0, 0, -60_000], [900, 500, -59_500]]) @ turn.T
    deep = wavenumber.seismograms(HALF_SPACE, source_m, station_m[None], sampling, turn)
    exact = full_space_functions(ROCK, source_m[None], station_m, pulse, sampling.times_s)
    assert misfits(deep, exact, sampling).max() < 0.005


def test_the_reference_carries_a_rayleigh_wave_at_its_speed():
    s = np.array([0.3 + 2j * np.pi * 2.0])
    stations_m = np.array([[9000.0, 0, 0], [9100, 0, 0]])
    near, far = wavenumber.transforms(HALF_SPACE, np.array([0, 0, -150.0]), stations_m, s)[:, 2, 8]
    assert -100 * s.imag / np.angle(far / near) == pytest.approx(0.9194 * VS, rel=0.02)


def test_layers_of_one_rock_are_a_half_space():
    s, source_m = np.array([0.3 + 5j]), np.array([0, 0, -DEPTH_M])
    layers = [(top, *ROCK) for top in (0.0, 200.0, 800.0)]
    whole, cut = (
        wavenumber.transforms(each, source_m, ON_GROUND_M, s) for each in (HALF_SPACE, layers)
    )
    assert close(cut[:, :, :6], whole[:, :, :6], 1e-6)


def test_an_explosion_in_a_full_space_has_its_near_field():
    frequencies_hz, r = np.array([0.3, 0.77, 1.3]), np.linalg.norm(STATION_M)
    k = 2 * np.pi * frequencies_hz / VP
    radial = (1 + 1j * k * r) * np.exp(-1j * k * r) / (4 * np.pi * DENSITY * VP**2 * r**2)
    found = library().spectra("*.A", frequencies_hz)[0, :, :3].sum(axis=1)
    assert close(found, np.outer(STATION_M / r, radial), 1e-4)


def test_seismograms_follow_a_history_within_the_band():
    times_s = 0.02 * np.arange(1500)

    def history(late_s):
        return np.exp(-(((times_s - late_s - 12) / 3) ** 2)) * np.exp(4.4j * (times_s - late_s))

    r = np.linalg.norm(STATION_M)
    moment = history(r / VP).real
    radial = (moment / r + np.gradient(moment, times_s) / VP) / (4 * np.pi * DENSITY * VP**2 * r)
    terms = np.outer([1, 1, 1, 0, 0, 0], history(0).real)
    assert close(
        library().seismograms("*.A", 0, terms, 0.02), np.outer(STATION_M / r, radial), 0.005
    )


def test_a_library_knows_its_stations_and_its_band():
    found = library()
    assert [found.station_for(each) for each in ("OV.A..HHZ", "OV.A", "OV.B")] == ["*.A"] * 2 + [
        None
    ]
    found.check_band(0.3, 1.3)
    for band_hz in ((0.2, 1.0), (0.5, 2.0)):
        with pytest.raises(InputError, match=r"hold from 0\.3 to 1\.3 Hz"):
            found.check_band(*band_hz)
