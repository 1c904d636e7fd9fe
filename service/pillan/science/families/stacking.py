"""A family's median stack, and the template that is cut from it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.detection import Template
from pillan.model.time import to_ns
from pillan.model.waveforms import Waveforms
from pillan.science.detection.resampling import window_at
from pillan.science.families.onsets import network_onset, rises, station_onsets
from pillan.science.families.similarity import Comparison
from pillan.science.medians import medians

TEMPLATE_LEAD_S = 1.0
"""A template's windows start this long before the onset."""

_NOISE_S = 3.0
_SIGNAL_S = 5.0
_LATE_S = 0.5


def stack(members: Sequence[Waveforms], comparison: Comparison) -> Waveforms:
    """Align the members on the most typical one, and take each channel's median.

    Each member is scaled to unit RMS first, so that a large one does not dominate. The stack is
    then scaled to the median RMS, so that it stays in counts. The median is that of Llaima, section
    2.3.

    >>> noise = np.random.default_rng(0).normal(size=(1, 500))
    >>> members = [Waveforms(("X.A..Z",), size * noise, 50, {"X.A": 99}) for size in (1, 2, 90)]
    >>> round(float(stack(members, Comparison(("X.A..Z",))).samples[0, 200] / noise[0, 200]), 1)
    2.0
    """
    similarity = comparison.between(members, members)
    typical = int(np.nan_to_num(similarity.correlation).sum(axis=0).argmax())
    guide = members[typical]
    width, signal_count = guide.samples.shape[1], round(_SIGNAL_S * guide.rate_hz)
    rows: dict[str, list[tuple[Floats, float]]] = defaultdict(list)
    onsets: dict[str, list[float]] = defaultdict(list)
    for index, member in enumerate(members):
        if index != typical and np.isnan(similarity.correlation[index, typical]):
            continue
        shift = float(similarity.shift[index, typical]) if index != typical else 0.0
        for station, onset in member.onsets.items():
            onsets[station].append(onset - shift)
        for channel, samples in zip(member.channels, member.samples, strict=True):
            aligned = window_at(samples.astype(np.float64), shift, width)
            signal = aligned[guide.onset(channel) :][:signal_count]
            if len(signal) and (rms := float(np.sqrt(np.mean(signal**2)))) > 0:
                rows[channel].append((aligned / rms, rms))
    channels = tuple(sorted(rows))
    stacked = [
        medians(np.array([row for row, _ in rows[channel]]))
        * median(rms for _, rms in rows[channel])
        for channel in channels
    ]
    return Waveforms(
        channels,
        np.array(stacked, dtype=np.float32).reshape(len(channels), width),
        guide.rate_hz,
        {station: round(median(columns)) for station, columns in sorted(onsets.items())},
    )


def cut_template(
    source: Waveforms, length_s: float, min_snr: float, min_stations: int
) -> Template | None:
    """Cut a window around each channel's onset, keeping those that stand above their noise.

    Noisier channels are added, best first, only to reach `min_stations`. The result has id 0,
    and is None if too few stations have clean data.
    """
    source = _timed_from_its_start(source)
    lead, length = round(TEMPLATE_LEAD_S * source.rate_hz), round(length_s * source.rate_hz)
    first_onset = min(source.onsets.values())
    windows, ratios = {}, {}
    for channel, samples in zip(source.channels, source.samples, strict=True):
        if (window := source.window(channel, source.onset(channel) - lead, length)) is not None:
            noise = samples[: max(first_onset - lead // 2, 0)][-round(_NOISE_S * source.rate_hz) :]
            noise = noise[~np.isnan(noise)]
            windows[channel] = window
            level = noise.std() if len(noise) else 0.0
            ratios[channel] = window[lead:].std() / level if level > 0 else 0.0
    chosen: list[str] = []
    for channel in sorted(ratios, key=ratios.__getitem__, reverse=True):
        stations = set(map(station_of, chosen))
        needed = len(stations) < min_stations and station_of(channel) not in stations
        if ratios[channel] >= min_snr or needed:
            chosen.append(channel)
    if len(set(map(station_of, chosen))) < min_stations:
        return None
    chosen.sort()
    starts = [source.onset(channel) - lead for channel in chosen]
    return Template(
        id=0,
        channels=tuple(chosen),
        waveforms=np.array([windows[channel] for channel in chosen], dtype=np.float32),
        offsets=tuple(start - min(starts) for start in starts),
        lead_ns=to_ns((first_onset - min(starts)) / source.rate_hz),
    )


def _timed_from_its_start(source: Waveforms) -> Waveforms:
    """Pick the onsets again if the members triggered late, as on an S wave in another's coda."""
    rise = rises(source.samples, source.rate_hz)
    onset = network_onset(rise, range(max(source.onsets.values()) + round(source.rate_hz)))
    picks = station_onsets(rise, source.channels, onset, source.rate_hz)
    picked = [each for each in source.channels if station_of(each) in picks]
    delays = [source.onset(each) - picks[station_of(each)] for each in picked]
    is_late = len(picks) > 1 and median(delays) > _LATE_S * source.rate_hz
    return replace(source, onsets=picks) if is_late else source
