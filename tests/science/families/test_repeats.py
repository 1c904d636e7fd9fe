import numpy as np
import pytest
from scipy.signal import fftconvolve

from pillan.science.families.repeats import LEAST_REPEATS, Repeats

RATE_HZ, COUNT = 50, 15_000
CHANNELS = [f"XX.S{k}..HHZ" for k in range(6)]


def repeats_of(drive):
    """One source, through a path of its own to each station, which it reaches 0.2 s later."""
    rng = np.random.default_rng(0)
    paths = rng.normal(size=(6, 500)) * np.exp(-np.arange(500) / 100)
    ground = fftconvolve(paths, drive[None], axes=1)[:, :COUNT]
    rows = (np.roll(row, 10 * k) + 0.05 * rng.normal(size=COUNT) for k, row in enumerate(ground))
    return Repeats(dict(zip(CHANNELS, rows, strict=True)), RATE_HZ)


def swarm(jitter):
    onsets = np.cumsum(np.random.default_rng(1).integers(250 - jitter, 251 + jitter, 58))
    drive = np.zeros(COUNT)
    drive[onsets[onsets < COUNT]] = 1
    return onsets, drive


def misses_s(onsets, stack, firsts):
    found = firsts + min(stack.onsets.values())
    return np.abs(found[:, None] - onsets).min(axis=1) / RATE_HZ


@pytest.mark.parametrize("jitter", [0, 60])
def test_overlapping_events_are_stacked_from_their_onsets(jitter):
    onsets, drive = swarm(jitter)
    stack, firsts = repeats_of(drive).stack(4, 14)
    assert len(firsts) > 20
    assert misses_s(onsets, stack, firsts).max() < 0.5
    assert np.diff(list(stack.onsets.values())) == pytest.approx([10] * 5, abs=8)


def test_a_loudest_stretch_that_holds_two_events_gives_a_stack_of_one():
    onsets, drive = swarm(60)
    drive[[onsets[20], onsets[20] + 110]] = 3
    stack, firsts = repeats_of(drive).stack(4, 14)
    assert np.mean(misses_s(onsets, stack, firsts) < 0.5) > 0.95


def test_tremor_has_no_repeats():
    assert len(repeats_of(np.random.default_rng(2).normal(size=COUNT)).starts) < LEAST_REPEATS
