"""A template from an earthquake's picks: P on the verticals, and S on the horizontals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase, Pick
from pillan.model.channel import station_of
from pillan.model.detection import Template
from pillan.model.wording import counted
from pillan.science.detection.grid import SampleGrid

LEAD_S = 1.0
"""A window starts this long before its pick."""

NOISE_S = 3.0
"""The noise is measured over this long, up to half a second before the event reaches a station."""

_NOISE_CLEARANCE_S = 0.5
_MIN_NOISE_S = 1.0


class PickRules(NamedTuple):
    length_s: float = 7.0
    min_snr: float = 2.0
    min_stations: int = 5


class PickedTemplate(NamedTuple):
    template: Template
    """Its id is 0."""
    time_ns: int
    """The first pick, where a match of the event itself falls."""


def phase_of(channel: str) -> Phase:
    return "P" if channel.endswith("Z") else "S"


def pick_times(picks: Sequence[Pick], channels: Sequence[str]) -> dict[str, int]:
    """Return each channel's pick: the earliest of its phase at its station that has weight."""
    times_ns = {}
    for channel in channels:
        station, phase = station_of(channel), phase_of(channel)
        own = [p.time_ns for p in picks if p.phase == phase and p.weight != 0 and p.is_at(station)]
        if own:
            times_ns[channel] = min(own)
    return times_ns


def cut_at_picks(
    block: Mapping[str, Floats],
    grid: SampleGrid,
    first_index: int,
    picks: Sequence[Pick],
    rules: PickRules,
) -> PickedTemplate | str:
    """Cut band-passed channels that start at `first_index`, or say why they give no template.

    A channel enters if its window is clean and its RMS after the pick is `min_snr` times that of
    the noise. The noise comes from before the station's P pick, so that an S window is not
    judged against the P coda, or from before the event's first pick if the station has none.
    """
    times_ns = pick_times(picks, sorted(block))
    if not times_ns:
        return "no pick is on a channel that has waveforms"
    lead, length = grid.count(LEAD_S), grid.count(rules.length_s)
    onsets = {channel: grid.nearest_index(each) - first_index for channel, each in times_ns.items()}
    first_onset = min(onsets.values())
    arrivals = {station_of(key): each for key, each in onsets.items() if phase_of(key) == "P"}
    windows, clean_stations = {}, set()
    for channel, onset in onsets.items():
        window = block[channel][max(onset - lead, 0) :][:length]
        if onset >= lead and len(window) == length and np.ptp(window) > 0:
            clean_stations.add(station_of(channel))
            arrival = min(onset, arrivals.get(station_of(channel), first_onset))
            noise_rms = _noise_rms(block[channel], arrival, grid)
            if rules.min_snr == 0 or window[lead:].std() >= rules.min_snr * noise_rms:
                windows[channel] = window
    needed = f"and a template needs {rules.min_stations}"
    if len(clean_stations) < rules.min_stations:
        return f"it has picks and unbroken waveforms at {_stations(len(clean_stations))}, {needed}"
    if (count := len(set(map(station_of, windows)))) < rules.min_stations:
        return f"its SNR reaches {rules.min_snr:g} at {_stations(count)}, {needed}"
    start = min(onsets[channel] for channel in windows) - lead
    time_ns = grid.time_ns(first_index + first_onset)
    template = Template(
        id=0,
        channels=tuple(windows),
        waveforms=np.array(list(windows.values()), np.float32),
        offsets=tuple(onsets[channel] - lead - start for channel in windows),
        lead_ns=time_ns - grid.time_ns(first_index + start),
    )
    return PickedTemplate(template, time_ns)


def _noise_rms(samples: Floats, arrival: int, grid: SampleGrid) -> float:
    """Return infinity if there is too little to measure, which no signal passes."""
    noise = samples[: max(arrival - grid.count(_NOISE_CLEARANCE_S), 0)][-grid.count(NOISE_S) :]
    noise = noise[~np.isnan(noise)]
    return float(noise.std()) if len(noise) >= grid.count(_MIN_NOISE_S) else np.inf


def _stations(count: int) -> str:
    return counted(count, "station")
