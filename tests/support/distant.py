"""Simulated records of a distant earthquake, and of what could be taken for one."""

import numpy as np
from scipy.signal import butter, sosfilt

from pillan.formats.miniseed import encode
from pillan.model.segment import Segment

RATE_HZ = 100


def band_noise(seed, count, band_hz=(2, 8)):
    white = np.random.default_rng(seed).normal(size=count)
    motion = sosfilt(butter(4, band_hz, "bandpass", fs=RATE_HZ, output="sos"), white)
    return motion / motion.std()


def arrival(time_s, onset_s, size, decay_s, rise_s=0.1):
    after_s = np.maximum(time_s - onset_s, 0)
    return size * -np.expm1(-after_s / rise_s) * np.exp(-after_s / decay_s)


def distant(p_s, delay_s):
    """Return the arrivals of a P coda that lasts, and an S three times as strong."""
    return [(p_s, 12, 3 * delay_s), (p_s + delay_s, 36, 8)]


def local(onset_s, size=30):
    return [(onset_s, size, 1.5)]


def motion(seed, duration_s, arrivals, late_s=0.0):
    time_s = np.arange(duration_s * RATE_HZ) / RATE_HZ - late_s
    envelope = np.sqrt(1 + sum(arrival(time_s, *each) ** 2 for each in arrivals))
    return envelope * band_noise(seed, len(time_s), (2, 14))


def write(path, channel, start_ns, samples, rate_hz=RATE_HZ):
    path.parent.mkdir(parents=True, exist_ok=True)
    counts = np.rint(samples).astype(np.int32)
    with path.open("ab") as file:
        file.writelines(encode(Segment(channel, start_ns, float(rate_hz), counts)))
    return path


def write_network(folder, start_ns, duration_s, arrivals, stations=4):
    for number in range(stations):
        samples = 50 * motion(number, duration_s, arrivals, late_s=0.3 * number)
        write(folder / f"S{number}.mseed", f"XX.S{number}..HHZ", start_ns, samples)
    return folder
