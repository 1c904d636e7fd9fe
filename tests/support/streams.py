"""Cutting a stream anywhere, for tests that the cuts change nothing."""

import numpy as np
from hypothesis import strategies as st


def cuts(count):
    """Draw places to cut `count` samples. Repeats make empty pieces."""
    return st.lists(st.integers(0, count), max_size=12).map(sorted)


def gaps(count):
    return st.lists(st.tuples(st.integers(0, count), st.integers(1, 300)), max_size=2)


def with_gaps(samples, holes):
    samples = samples.copy()
    for first, length in holes:
        samples[first : first + length] = np.nan
    return samples


def burst(time_s, onset_s, frequency_hz, decay_s=1.5):
    after_s = np.maximum(time_s - onset_s, 0)
    return np.sin(2 * np.pi * frequency_hz * after_s) * np.exp(-after_s / decay_s)
