"""Simulated and real data for the matched filter, and its definition computed the slow way."""

from collections import defaultdict

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, find_peaks, sosfilt

from pillan.formats.waveforms import read_segments
from pillan.model.channel import station_of
from pillan.model.detection import Template
from pillan.science.detection.filters import BandPass
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.match_detail import MAX_SHIFT
from pillan.science.detection.matched_filter import MatchedFilter
from pillan.science.detection.screening import screen

GRID = SampleGrid(50, 1)
HOUR = 180_000
START = 400_000 * HOUR
CHANNELS = ("XX.A..HHE", "XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ", "XX.D..HHZ", "XX.E..HHZ")


def band_noise(rng, shape, band_hz=(1, 15)):
    samples = sosfilt(butter(4, band_hz, "bandpass", fs=50, output="sos"), rng.normal(size=shape))
    return samples / samples.std()


def noise(rng, count, band_hz=(1, 15)):
    return dict(zip(CHANNELS, band_noise(rng, (len(CHANNELS), count), band_hz), strict=True))


def make_template(rng, id, channels=CHANNELS, length=250, moveout=120, lead=50, band_hz=(1, 15)):
    offsets = rng.integers(0, moveout + 1, len(channels))
    waveforms = band_noise(rng, (len(channels), length), band_hz) * np.linspace(1.5, 0.5, length)
    offsets = tuple((offsets - offsets.min()).tolist())
    return Template(id, tuple(channels), waveforms.astype(np.float32), offsets, GRID.time_ns(lead))


def plant(data, template, lag, amplitude):
    """Add a copy of a template to the data, and return the time that its match should have."""
    for channel, row, offset in zip(
        template.channels, template.waveforms, template.offsets, strict=True
    ):
        data[channel][lag + offset : lag + offset + len(row)] += amplitude * row
    return GRID.time_ns(START + lag) + template.lead_ns


def lag_of(match, template, first_index=START):
    return GRID.nearest_index(match.time_ns - template.lead_ns) - first_index


def feed(matched_filter, data, first, stop, step):
    matches = []
    for at in range(first, stop, step):
        end = min(at + step, stop)
        matches += matched_filter.push({name: row[at:end] for name, row in data.items()}, end - at)
    return matches


def scan(templates, data, rules, step=30_000):
    """Return every match in the data, which is followed by a gap so that all are settled."""
    matched_filter = MatchedFilter(templates, GRID, START, rules)
    count = len(next(iter(data.values())))
    return feed(matched_filter, data, 0, count, step) + matched_filter.push({}, 2000)


def direct_correlations(template, data, lags):
    """Return channels by lags of Pearson's r in float64; NaN for a broken or flat window."""
    length = template.waveforms.shape[1]
    lags = np.asarray(lags)
    rows = []
    for channel, shape, offset in zip(
        template.channels, template.waveforms.astype(float), template.offsets, strict=True
    ):
        if channel not in data:
            rows.append(np.full(len(lags), np.nan))
            continue
        at = np.arange(lags.min(), lags.max() + length) + offset
        is_held = (at >= 0) & (at < len(data[channel]))
        samples = np.where(is_held, data[channel].take(at, mode="clip"), np.nan)
        windows = sliding_window_view(samples, length)[lags - lags.min()]
        with np.errstate(invalid="ignore", divide="ignore"):
            moves = np.ptp(windows, axis=1) > 0
            windows, shape = windows - windows.mean(axis=1, keepdims=True), shape - shape.mean()
            r = windows @ shape / np.linalg.norm(windows, axis=1) / np.linalg.norm(shape)
        rows.append(np.where(moves, r, np.nan))
    return np.array(rows)


def direct_means(template, data, lags, min_stations):
    """Return the network mean at each lag, NaN where too few stations are clean."""
    correlations = direct_correlations(template, data, lags)
    clean = ~np.isnan(correlations)
    stations = np.array([station_of(channel) for channel in template.channels])
    station_count = sum(clean[stations == station].any(axis=0) for station in set(stations))
    means = np.nansum(correlations, axis=0) / np.maximum(clean.sum(axis=0), 1)
    return np.where(station_count >= min_stations, means, np.nan)


def assert_exact(matches, templates, data, first_index=START):
    """Compare every correlation that the matches report with the direct one."""
    by_id = {template.id: template for template in templates}
    for match in matches:
        template = by_id[match.template_id]
        lags = lag_of(match, template, first_index) + np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
        direct = direct_correlations(template, data, lags)
        clean = ~np.isnan(direct[:, MAX_SHIFT])
        at_lag, at_best = direct[clean, MAX_SHIFT], np.nanmax(direct[clean], axis=1)
        assert [each.channel for each in match.channels] == list(np.array(template.channels)[clean])
        assert [each.correlation for each in match.channels] == pytest.approx(at_lag, abs=1e-6)
        peaks = [each.peak_correlation for each in match.channels]
        assert peaks == pytest.approx(at_best, abs=1e-6)
        assert match.correlation == pytest.approx(at_lag.mean(), abs=1e-6)
        assert match.correlation <= 1


def recorded(folder):
    """Return a data set's first index and its channels, conditioned as the pipeline does it."""
    segments = defaultdict(list)
    for path in sorted((folder / "waveforms").iterdir()):
        for segment in read_segments(path, lambda _: None):
            segments[segment.channel].append(segment)
    everything = [segment for each in segments.values() for segment in each]
    first = GRID.index_from(min(segment.start_ns for segment in everything))
    stop = GRID.index_from(max(segment.end_ns for segment in everything))
    return first, {
        channel: BandPass((1, 15), 100)(
            screen(SampleGrid(100, 1).place(each, 2 * first, 2 * stop), 100)
        )[::2].copy()
        for channel, each in segments.items()
    }


def cut_templates(data, count, length=350, lead=50):
    """Return templates of the sharpest onsets in the data, each channel from its own onset."""
    power = np.nan_to_num(np.array(list(data.values()))) ** 2
    after, before = (uniform_filter1d(power, n, origin=o) for n, o in [(25, -12), (401, 200)])
    ratios = after / (before + np.median(before, axis=1, keepdims=True))
    onsets, peaks = find_peaks(np.median(ratios, axis=0)[1000:-1000], height=0, distance=500)
    templates = []
    for id, onset in enumerate(1000 + onsets[np.argsort(-peaks["peak_heights"])[:count]]):
        starts = onset - 75 - lead + ratios[:, onset - 75 : onset + 75].argmax(axis=1)
        rows = [row[at : at + length] for row, at in zip(data.values(), starts, strict=True)]
        offsets = tuple((starts - starts.min()).tolist())
        templates.append(
            Template(id, tuple(data), np.array(rows, np.float32), offsets, GRID.time_ns(lead))
        )
    return templates
