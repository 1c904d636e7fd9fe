"""Repeating earthquakes that overlap so much that none of them triggers.

A stretch of the record is correlated with the rest, after Brown, Beroza and Shelly (2008),
Geophysical Research Letters 35, L16305. In a swarm it comes again and again, and in tremor never.
"""

from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from pillan.model.arrays import Floats, Integers
from pillan.model.channel import station_of
from pillan.model.waveforms import Waveforms
from pillan.science.detection.whitening import in_deviations, smoothed_power, tapered_spectra
from pillan.science.families.onsets import network_onset, rises, station_onsets
from pillan.science.medians import medians

LEAST_REPEATS = 6

_SEEDS, _SEED_S = 2, 7.0
_LEAST_DEVIATIONS = 10.0
# Between the stacks of every other copy. Noise scatters by a quarter of this.
_LEAST_AGREEMENT = 0.25
_SAME_SHAPE, _LEAST_SHARING = 0.9, 3
_APART_S = 1.0
_LEAST_PAIRS, _PAIRED_SHARE = 4, 0.15
_SMOOTHED_HZ = 1.0
_GAIN_CONTROL_S = 7.0
# The onset lies within this of the start of the seed.
_ONSET_REACH_S = 5.0


class Repeats:
    """The copies of one waveform in a few minutes of band-passed channels, NaN where missing."""

    def __init__(self, block: Mapping[str, Floats], rate_hz: float) -> None:
        self._channels = tuple(sorted(block))
        self._samples = np.array([block[channel] for channel in self._channels])
        self._rate_hz, self._length = rate_hz, round(_SEED_S * rate_hz)
        self._whitened, loudness = _whiten(self._samples, rate_hz)
        self._size = fft.next_fast_len(self._samples.shape[1], real=True)
        self._spectra = fft.rfft(self._whitened, self._size)
        # The loudest may be some other earthquake, so the next is tried too.
        centres = find_peaks(loudness[self._length : -self._length], distance=2 * self._length)[0]
        starts = centres[np.argsort(-loudness[centres + self._length])[:_SEEDS]] + self._length // 2
        tries = (self._copies_of(self._whitened[:, at : at + self._length]) for at in starts)
        self.starts: Integers = max(tries, key=len, default=np.empty(0, np.int64))
        """The same point of each copy, as a sample of the block."""

    def stations(self) -> set[str]:
        """Return those at which the copies are alike. One is enough to give copies."""
        return self._stations_of(self._agreement(self._whitened).diagonal() > _LEAST_AGREEMENT)

    def is_electrical(self) -> bool:
        """Tell whether most stations have one shape at one instant, which no wave gives them."""
        agreement = self._agreement(np.nan_to_num(np.gradient(self._samples, axis=1)))
        # Noise lowers a channel's agreement with itself as much as that with another.
        own = np.sqrt(np.maximum(agreement.diagonal(), _LEAST_AGREEMENT))
        is_same = (agreement + agreement.T) / 2 > _SAME_SHAPE * np.outer(own, own)
        sharing = max(len(self._stations_of(row)) for row in is_same)
        return sharing >= _LEAST_SHARING and 2 * sharing > len(self.stations())

    def stack(self, before_s: float, after_s: float) -> tuple[Waveforms, Integers] | None:
        """Return the copies' median around its onset, and the sample at which each is cut.

        Their neighbours come at other times in each, and cancel. None if no onset shows.
        """
        rate_hz, reach = self._rate_hz, round(_ONSET_REACH_S * self._rate_hz)
        before, after = round(before_s * rate_hz), round(after_s * rate_hz)
        if len(self.starts) < LEAST_REPEATS:
            return None
        starts = self._copies_of(_windows(self._whitened, self.starts, self._length).mean(axis=1))
        margin = 2 * reach + before
        starts = starts[(starts >= margin) & (starts + 2 * reach + after <= self._samples.shape[1])]
        if len(starts) < LEAST_REPEATS:
            return None
        rise = rises(_windows(self._whitened, starts - 2 * reach, 4 * reach).mean(axis=1), rate_hz)
        onset = network_onset(rise, range(reach, 3 * reach))
        if not (onsets := station_onsets(rise, self._channels, onset, rate_hz)):
            return None
        shift = min(onsets.values()) - before
        firsts = starts - 2 * reach + shift
        rows = [medians(each) for each in _windows(self._samples, firsts, before + after)]
        columns = {station: column - shift for station, column in sorted(onsets.items())}
        return Waveforms(self._channels, np.array(rows, np.float32), rate_hz, columns), firsts

    def _agreement(self, rows: Floats) -> Floats:
        """Correlate each channel's stack of even copies with each one's stack of odd copies."""
        copies = _windows(rows, self.starts, self._length)
        even, odd = copies[:, ::2].sum(axis=1), copies[:, 1::2].sum(axis=1)
        norms = np.outer(np.linalg.norm(even, axis=1), np.linalg.norm(odd, axis=1))
        return np.asarray(even @ odd.T / (norms + np.finfo(float).tiny))

    def _stations_of(self, is_chosen: Iterable[bool]) -> set[str]:
        return set(map(station_of, compress(self._channels, is_chosen)))

    def _copies_of(self, seed: Floats) -> Integers:
        cross = (self._spectra * fft.rfft(seed, self._size).conj()).sum(axis=0)
        correlation = fft.irfft(cross, self._size)[: self._samples.shape[1] - self._length]
        # Gaps correlate at zero, and would pass for a low noise level.
        is_live = np.abs(correlation) > 1e-5 * correlation.max()
        deviations = np.zeros(len(correlation))
        if is_live.any():
            deviations[is_live] = in_deviations(correlation[is_live])
        apart = round(_APART_S * self._rate_hz)
        starts = find_peaks(deviations, _LEAST_DEVIATIONS, distance=apart)[0]
        return _once_each(starts, deviations[starts], self._length)


def _once_each(starts: Integers, heights: Floats, length: int) -> Integers:
    """A seed that holds two events fits each copy twice, always at one lag. Keep the better fit."""
    lags = starts - starts[:, None]
    counts = np.bincount(lags[(lags > 0) & (lags < length)], minlength=length)
    near = np.convolve(counts, np.ones(3), "same")
    if near.max() < max(_LEAST_PAIRS, _PAIRED_SHARE * len(starts)):
        return starts
    firsts, seconds = np.nonzero(np.abs(lags - near.argmax()) <= 1)
    if heights[firsts].sum() < heights[seconds].sum():
        firsts, seconds = seconds[::-1], firsts[::-1]
    is_kept = np.ones(len(starts), dtype=bool)
    for better, worse in zip(firsts, seconds, strict=True):
        is_kept[worse] &= not is_kept[better]  # of a clockwork swarm, every other copy stays
    return starts[is_kept]


def _whiten(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the channels made level in frequency and in time, and how loud they were together."""
    count, is_missing = samples.shape[1], np.isnan(samples)
    size = fft.next_fast_len(count, real=True)
    spectra = tapered_spectra(np.where(is_missing, 0.0, samples), round(rate_hz), size)
    power = smoothed_power(spectra, round(_SMOOTHED_HZ * size / rate_hz))
    whitened = fft.irfft(spectra / np.sqrt(power), size)[:, :count]
    level = uniform_filter1d(whitened**2, round(_GAIN_CONTROL_S * rate_hz))
    level = np.sqrt(np.abs(level)) + np.finfo(float).tiny
    return np.where(is_missing, 0.0, whitened / level), level.sum(axis=0)


def _windows(rows: Floats, starts: Integers, count: int) -> Floats:
    """Return them by row, start and sample."""
    return rows[:, starts[:, None] + np.arange(count)]
