"""Simulated signals under Llaima's network, from sources that should or should not be located."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from pillan.location.locator import Locator
from pillan.location.signals import Signal
from pillan.location.site import Site
from pillan.science.location.recordings import Recording
from pillan.simulate import signals
from pillan.simulate.llaima import STATIONS
from tests.support.clusters import FRAME, SITES_KM
from tests.support.located import llaima

KINDS = ("LP", "VT", "tremor", "sharp", "deep LP")

_BEFORE, _TREMOR_SAMPLES = 800, 12_000
_NOISE = signals.noise_spectrum(3000, 0)
_TIME_S = (np.arange(3000) - _BEFORE) / 100
_HIGH, _LOW = (butter(6, each, "bandpass", fs=100, output="sos") for each in ((3, 16), (1.5, 5)))


class Source(NamedTuple):
    point: np.ndarray
    kind: str
    seed: int


def llaima_site(pillan, **options):
    return Site.of(llaima(pillan, **options).project.volcano())


def inside(seed):
    """Within 7 km of the summit along each axis. Those without onsets are above the floor."""
    random, kind = np.random.default_rng([seed, 1]), KINDS[seed % len(KINDS)]
    depth_km = random.uniform(-1, 1.5) if kind in ("LP", "tremor") else random.uniform(0, 15)
    return Source(np.array([*random.uniform(-7, 7, 2), depth_km]), kind, seed)


def outside(seed, radius_km):
    """Up to three radii out, and most of them near the edge, where they are hardest to tell."""
    random = np.random.default_rng([seed, 2])
    way = random.normal(size=2)
    across_km = way / np.abs(way).max() * radius_km * 1.02 * 3 ** random.random() ** 2
    return Source(np.array([*across_km, random.uniform(-1, 25)]), KINDS[seed % len(KINDS)], seed)


def signal_of(source, site):
    """The waves cross the true network, and `site` says where its stations are believed to be."""
    random = np.random.default_rng(source.seed)
    distance_km = np.linalg.norm(SITES_KM - source.point, axis=1)
    speed_km_s = signals.VS_KM_S if source.kind in ("LP", "tremor") else signals.VP_KM_S
    onsets_s = (distance_km - distance_km.min()) / speed_km_s
    if source.kind == "tremor":
        return Signal(_recorded(_tremor(random, onsets_s), site, 0), (0, 120), 0.2)
    motion = signals.noise(random, len(STATIONS), _NOISE)
    if source.kind in ("LP", "VT"):
        if source.kind == "LP":
            delays, waves = signals.lp_arrivals(random, distance_km, 0.15, 2.8)
        else:
            delays, waves = signals.vt_arrivals(random, distance_km)
        strength = 12 * 2 ** random.normal() / np.median(signals.path_gain(distance_km))
        for row, wave, first in zip(motion, waves, _BEFORE + delays, strict=True):
            row[first : first + wave.size] += strength * wave[: row.size - first]
    else:
        band = _HIGH if source.kind == "sharp" else _LOW
        motion = 0.1 * motion + _p_and_s(random, distance_km, band)
    return event_of(motion, onsets_s, site)


def event_of(motion, onsets_s, site):
    near_s = {each.id: (at_s, at_s) for each, at_s in zip(STATIONS, onsets_s, strict=True)}
    return Signal(_recorded(motion[:, :2400], site, _TIME_S[0]), (-2, 10), 2.0, near_s, 0)


def located(source, site):
    """Return the location, and its miss in km if there is one. No other event lends evidence."""
    found = Locator(site)(signal_of(source, site), with_shifts=False)
    if found.rejected:
        return found, None
    return found, float(
        np.hypot(*(FRAME.to_km(found.latitude, found.longitude) - source.point)[:2])
    )


def bursts(random, arrivals_s, gains, band=_HIGH):
    """Return noise under sharp pulses, given their times by pulse and station."""
    after_s = _TIME_S - np.asarray(arrivals_s)[..., None]
    size = np.tensordot(gains, (after_s > 0) * np.exp(-np.abs(after_s) / 0.8), 1)
    return sosfilt(band, size * random.normal(size=size.shape))


def _p_and_s(random, distance_km, band):
    arrivals_s = distance_km / np.array([[signals.VP_KM_S], [signals.VS_KM_S]])
    return bursts(random, arrivals_s - arrivals_s.min(), [60, 150], band)


def _tremor(random, delays_s):
    swell = np.exp(10 * gaussian_filter1d(random.normal(size=1400), 10))
    time_s = np.arange(_TREMOR_SAMPLES) / 100
    size = np.interp(time_s - delays_s[:, None], np.arange(-200, 1200) / 10, swell)
    return size * sosfilt(_LOW, random.normal(size=size.shape))


def _recorded(motion, site, start_s):
    return [
        Recording(each.id, site.points[each.id], (f"{each.id}..HHZ",), row[None], 100.0, start_s)
        for each, row in zip(STATIONS, motion, strict=True)
    ]
