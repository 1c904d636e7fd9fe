"""Templates and data to time the matched filter on."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import obspy
from scipy.signal import resample_poly

from pillan.model.detection import Match, Template
from pillan.science.detection.matched_filter import MatchedFilter, MatchRules
from tests.support import matching
from tests.support.matching import GRID, HOUR, START
from tests.support.needs import SHARED_DATA


@dataclass(frozen=True)
class Workload:
    templates: list[Template]
    data: dict[str, np.ndarray]
    """Band-passed, at 50 Hz."""
    first_index: int = START
    min_stations: int = 3
    lags: list[int] = field(default_factory=list)
    """Where in simulated data each template's copy starts."""

    @property
    def count(self) -> int:
        return len(next(iter(self.data.values())))

    @property
    def channel_hours(self) -> float:
        """The work to be done, in template-channel-hours."""
        return sum(len(each.channels) for each in self.templates) * self.count / HOUR

    def detect(self, step_s: float = 600, **rules) -> list[Match]:
        """Do all that pillan does between band-passed samples and described matches."""
        rules = MatchRules(min_stations=self.min_stations, **rules)
        matched_filter = MatchedFilter(self.templates, GRID, self.first_index, rules)
        matches = matching.feed(matched_filter, self.data, 0, self.count, GRID.count(step_s))
        return matches + matched_filter.push({}, GRID.count(15))

    def write_miniseed(self, folder: Path) -> list[Path]:
        """Write the data as a datalogger would have: 100 Hz, Steim-2, a file for each channel."""
        start = obspy.UTCDateTime(ns=GRID.time_ns(self.first_index))
        for channel, samples in self.data.items():
            counts = np.round(200 * resample_poly(samples, 2, 1)).astype(np.int32)
            trace = obspy.Trace(counts, {"sampling_rate": 2 * GRID.rate_hz, "starttime": start})
            trace.id = channel
            trace.write(str(folder / f"{channel}.mseed"), "MSEED", encoding="STEIM2")
        return [folder / f"{channel}.mseed" for channel in self.data]


def simulated(
    template_count: int, channel_count: int, length_s: float, hours: float = 1, planted: int = 0
) -> Workload:
    """Return noise that holds a copy of each template, or `planted` copies in all.

    Moveouts are random, up to 3 s. Copies have 0.8 to 10 times the amplitude of the noise.
    """
    rng = np.random.default_rng(template_count)
    channels = [f"XX.S{k:02d}..HHZ" for k in range(channel_count)]
    count = round(hours * HOUR)
    data = {channel: matching.band_noise(rng, count) for channel in channels}
    templates = [
        matching.make_template(rng, id, channels, GRID.count(length_s), GRID.count(3))
        for id in range(template_count)
    ]
    lags = np.linspace(4000, count - 1000, planted or template_count).astype(int).tolist()
    for k, lag in enumerate(lags):
        matching.plant(data, templates[k % template_count], lag, 0.8 * 12.5 ** rng.random())
    return Workload(templates, data, lags=lags)


def workload_a() -> Workload:
    return simulated(100, 8, 5)


def workload_b() -> Workload:
    return simulated(200, 24, 7)


def tremor() -> Workload:
    """Return the screen's worst case: a tone in which each template peaks on every cycle."""
    rng, count = np.random.default_rng(0), HOUR // 6
    cycles = 2.5 * np.arange(count) / GRID.rate_hz
    data = {
        f"XX.S{k:02d}..HHZ": matching.band_noise(rng, count)
        + 3 * np.sin(2 * np.pi * (cycles + rng.random()))
        for k in range(8)
    }
    rows = np.array(list(data.values()), np.float32)
    templates = [
        Template(id, tuple(data), rows[:, 293 * id :][:, :350], (0,) * 8, GRID.time_ns(50))
        for id in range(100)
    ]
    return Workload(templates, data)


def recorded(name: str) -> Workload | None:
    """Return a real data set with 100 templates of 7 s cut from it, if it is at hand."""
    if not (SHARED_DATA / name).exists():
        return None
    first_index, data = matching.recorded(SHARED_DATA / name)
    return Workload(matching.cut_templates(data, 100), data, first_index, min(3, len(data)))
