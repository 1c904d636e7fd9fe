import numpy as np
import pytest

from pillan.model.health import Fault
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.science.health import clock, noise
from pillan.science.health.noise import Floor, LevelRatios
from pillan.science.health.samples import condition_of, own_fault

NOISE = np.random.default_rng(0).normal(size=6000)
CALM, TREMOR, STATIC = (
    LevelRatios(1, 1, False),
    LevelRatios(2.5, 1, False),
    LevelRatios(30, 300, True),
)


def masked(count):
    return np.where(np.arange(6000) < count, np.nan, np.rint(40 * NOISE))


@pytest.mark.parametrize(
    ("samples", "recorded_s", "expected"),
    [
        (np.rint(40 * NOISE), 60, None),
        (np.rint(1.5 * NOISE), 60, None),
        (1e-9 * NOISE, 60, None),
        (np.rint(NOISE).clip(-1, 1) + 500, 60, Fault.DEAD),
        (np.rint(1500 * NOISE).clip(-2048, 2047), 60, Fault.CLIPPING),
        (masked(6000), 60, Fault.FLAT),
        (masked(600), 60, Fault.GLITCHY),
        (masked(3000), 30, None),
    ],
)
def test_a_minute_shows_its_own_fault(samples, recorded_s, expected):
    assert own_fault(condition_of(samples, 100), recorded_s) == expected


def test_clipped_time_is_the_time_on_the_rails():
    samples = np.rint(1500 * NOISE).clip(-2048, 2047)
    assert condition_of(samples, 100).clipped_s == np.isin(samples, [-2048, 2047]).sum() / 100


def test_only_a_white_spectrum_is_blamed():
    assert STATIC.suggests(10) is Fault.NOISY
    assert LevelRatios(0.01, 0.05, True).suggests(10) is Fault.DEAD
    assert [LevelRatios(900, 900, False).suggests(10), LevelRatios(0.01, 1, True).suggests(10)] == [
        None
    ] * 2


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([CALM, CALM], False),
        ([CALM, CALM, CALM, STATIC], False),
        ([CALM, CALM, CALM, TREMOR], True),
        ([CALM, CALM, STATIC], True),
        ([CALM], True),
    ],
)
def test_other_stations_can_bear_a_rise_out(others, expected):
    shifts = {str(number): [each] for number, each in enumerate(others)}
    assert noise.is_confirmed(Fault.NOISY, shifts) is expected


def test_a_lasting_fault_is_not_learnt_as_usual():
    sound, static = Floor(10, 1, 0.1), Floor(300, 400, 1.0)
    assert noise.level_ratios(static, [sound] * 3 + [static] * 40) == (30, 400, True)
    assert noise.level_ratios(static, [sound] * 2) is None


def test_a_channel_leaves_after_three_minutes_and_returns_after_one():
    minutes = [Span(each * MINUTE_NS, (each + 1) * MINUTE_NS) for each in (0, 1, 5, 6, 7, 8)]
    assert noise.outages(minutes) == [Span(8 * MINUTE_NS, 10 * MINUTE_NS)]


def test_a_lag_is_found_only_for_the_same_waveform():
    assert clock.best_lag(NOISE[400:700], 5 * NOISE[:900] + NOISE[1000:1900] + 70) == 400
    assert clock.best_lag(NOISE[400:700], NOISE[1000:1900]) is None


def test_no_lag_is_found_where_another_fits_too():
    hum = np.sin(np.arange(1300) / 4) + 0.1 * NOISE[:1300]
    assert clock.best_lag(hum[:300], hum[400:]) is None
    event = NOISE[400:700]
    swarm = np.concatenate([NOISE[:100], event, 1.1 * event, NOISE[700:900]])
    assert clock.best_lag(event, swarm) is None


def test_an_offset_is_relative_to_the_network_and_needs_three_stations():
    offsets = clock.clock_offsets([{"A": at, "B": at, "C": at + 1} for at in (3, 5)], 0.02)
    assert offsets == {"A": (0, 0.02, 2), "B": (0, 0.02, 2), "C": (1, 0.02, 2)}
    assert clock.clock_offsets([{"A": 0, "B": 1}] * 5, 0.02) == {}
    assert not clock.is_offset_significant(0.5, 0.4, 0.2)
