import numpy as np
import pytest

from pillan.science.description.junk import AFTER_S, BEFORE_S, Junk, is_junk_event, junk_in


def trace(rate_hz, seed=0):
    time_s = np.arange(round((BEFORE_S + AFTER_S) * rate_hz)) / rate_hz - BEFORE_S
    return time_s, np.random.default_rng(seed).normal(size=len(time_s))


@pytest.mark.parametrize("rate_hz", [40, 100, 1000])
@pytest.mark.parametrize("frequency_hz", [1.0, 2.37, 9.0])
def test_a_calibration_tone_is_junk_and_a_tornillo_is_not(rate_hz, frequency_hz):
    time_s, noise = trace(rate_hz)
    tone = 200 * np.sin(2 * np.pi * frequency_hz * time_s) * (time_s > 0)
    assert junk_in(noise + tone, rate_hz) is Junk.TONE
    quality = 500
    tornillo = tone * np.exp(-np.pi * frequency_hz * time_s / quality)
    assert junk_in(noise + tornillo, rate_hz) is None


@pytest.mark.parametrize("rate_hz", [50, 100, 1000])
def test_a_burst_is_junk_unless_it_has_a_coda(rate_hz):
    time_s, noise = trace(rate_hz)
    burst = 2000 * trace(rate_hz, 1)[1] * ((time_s >= 0) & (time_s < 0.06))
    assert junk_in(noise + burst, rate_hz) is Junk.SPIKE
    coda = 30 * trace(rate_hz, 2)[1] * (time_s > 0) * np.exp(-np.abs(time_s))
    assert junk_in(noise + burst + coda, rate_hz) is None


@pytest.mark.parametrize("samples", [np.zeros(750), np.full(750, np.nan), trace(100)[1]])
def test_silence_gaps_and_noise_are_not_judged(samples):
    assert junk_in(samples, 100) is None


def test_an_event_stands_unless_most_of_it_is_junk():
    assert [is_junk_event(count, 3, 3) for count in range(4)] == [False, False, True, True]
    assert not is_junk_event(5, 8, 3)


@pytest.mark.parametrize("rate_hz", [40, 100, 250])
@pytest.mark.parametrize(("decay_s", "verdict"), [(0.01, Junk.DROPOUT), (1.0, None)])
def test_a_block_of_static_is_junk_and_a_clipped_earthquake_is_not(rate_hz, decay_s, verdict):
    time_s = np.arange(-BEFORE_S, AFTER_S, 1 / rate_hz)
    envelope = np.where(time_s < 0, 0, 200 * np.exp(-np.maximum(time_s - 2.5, 0) / decay_s))
    samples = (1 + envelope) * np.random.default_rng(1).normal(size=len(time_s))
    assert junk_in(samples, rate_hz) is verdict
