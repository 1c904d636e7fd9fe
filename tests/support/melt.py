"""Simulated LP years that do not have the form which the rate model fits.

The rate follows degree-days of melt over three days and yesterday's rain, so its season is flat in
winter and its response to warmth is not linear. Days and years differ at random, and each event
has 0.3 offspring about twenty minutes later.
"""

from datetime import timedelta, timezone
from typing import NamedTuple

import numpy as np

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.series import Series

START_NS = parse_time("2013-01-01")
ZONE = timezone(timedelta(hours=-4))
_OFFSPRING = 0.3


class Melt(NamedTuple):
    """Each array has a value for each day."""

    anomaly_c: np.ndarray
    temperature_c: np.ndarray
    rain_mm: np.ndarray
    per_day: np.ndarray

    @property
    def span(self):
        return Span(START_NS, START_NS + self.per_day.size * DAY_NS)

    @property
    def weather(self):
        hours_ns = np.arange(*self.span, HOUR_NS)
        return {
            "temperature": Series(hours_ns, np.repeat(self.temperature_c, 24)),
            "precipitation": Series(hours_ns, np.repeat(self.rain_mm, 24) / 24),
        }


def melt(seed, days, warm=(0, 0)):
    """3.8 events a day on average. The span `warm` is 2 °C warmer."""
    random, day = np.random.default_rng(seed), np.arange(days)
    year, days_ns = (day + 180) // 365, START_NS + day * DAY_NS
    anomaly_c = np.convolve(random.normal(0, 2, days), 0.72 ** np.arange(30))[:days]
    anomaly_c += random.normal(0, 0.5, year[-1] + 1)[year]
    anomaly_c += 2 * ((days_ns >= warm[0]) & (days_ns < warm[1]))
    summer = np.cos(2 * np.pi * (day - 30) / 365.25)
    temperature_c = 8 + 6 * summer + anomaly_c
    rain_mm = (random.random(days) < 0.3 - 0.15 * summer) * random.gamma(0.7, 15, days)
    melted = np.convolve(np.maximum(temperature_c - 7, 0), [0, 0.5, 0.3, 0.2])[:days]
    rate = 1.6 + 0.85 * melted + 0.04 * np.roll(rain_mm, 1)
    rate *= random.lognormal(0, 0.25, days) * random.lognormal(0, 0.15, year[-1] + 1)[year]
    return Melt(anomaly_c, temperature_c, rain_mm, 3.8 * rate / rate.mean())


def clustered(per_day, seed):
    """Return sorted times, half as frequent from 10:00 to 18:00 local."""
    random, hours = np.random.default_rng([seed, 1]), np.arange(24 * per_day.size)
    by_day = (hours - 14) % 24 < 8
    per_hour = np.repeat(per_day, 24) / 24 * np.where(by_day, 0.6, 1.2) * (1 - _OFFSPRING)
    parents = np.repeat(hours, random.poisson(per_hour))
    generations = [parents + random.random(parents.size)]
    while (parents := generations[-1]).size:
        born = np.repeat(parents, random.poisson(_OFFSPRING, parents.size))
        generations.append(born + random.lognormal(-1, 1.5, born.size))
    times_h = np.sort(np.concatenate(generations))
    return START_NS + (times_h[times_h < hours.size] * HOUR_NS).astype(np.int64)


def planted(span, per_day, seed, ramp=False):
    """Return the times of a steady rate, or of one that climbs to `per_day`."""
    random = np.random.default_rng([seed, 2])
    shares = random.random(random.poisson(per_day * span.duration_ns / DAY_NS / (1 + ramp)))
    return span.start_ns + (span.duration_ns * shares ** (0.5 if ramp else 1)).astype(np.int64)
