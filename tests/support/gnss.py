"""A simulated GNSS station, with noise made in the frequency domain, unlike the model's."""

import numpy as np

from pillan.model.time import DAY_NS, parse_time

START_NS = parse_time("2005-01-01")


def day_ns(years):
    return START_NS + round(years * 365.25) * DAY_NS


def simulated_station(seed, years=12, ramps=(), jumps=(), walk_mm=0.0, drift_mm=-3.0):
    """Return daily times and heights in mm: 4 mm of white noise and 3 of flicker, seasons, bad
    days and missing days. A ramp is (start, end, mm) and a jump (time, mm), in years.
    `walk_mm` is a monument's random walk after one year."""
    random = np.random.default_rng(seed)
    days = round(years * 365.25)
    time = np.arange(days) / 365.25
    spectrum = np.fft.rfft(random.normal(size=4 * days))
    flicker = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 1))[:days]
    height = drift_mm * time + 5 * np.sin(2 * np.pi * time + 1) + 3 * flicker / flicker.std()
    height += random.normal(0, 4, days) + 80 * (random.random(days) < 0.01)
    height += np.cumsum(random.normal(0, walk_mm / np.sqrt(365.25), days))
    for start, end, size in ramps:
        height += size * np.clip((time - start) / (end - start), 0, 1)
    for when, size in jumps:
        height += size * (time > when)
    kept = random.random(days) > 0.1
    return START_NS + np.flatnonzero(kept) * DAY_NS, height[kept]
