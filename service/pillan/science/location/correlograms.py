"""The misfit of each pair of stations' envelopes, as a function of the lag between them."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from pillan.model.arrays import Floats, Integers
from pillan.science.location.envelopes import Envelopes
from pillan.science.location.travel_times import TravelTimes

LAG_RATE_HZ = 100
# ΔC as a polynomial in the peak correlation, as in the enveloc package.
_PEAK_UNCERTAINTY = (4.9650, -18.9378, 26.7329, -16.5927, 3.8438)
_LAG_SLACK_S = 1.0


@dataclass(frozen=True, eq=False)
class Correlograms:
    """The pairs whose correlation peaks above the threshold."""

    first: Integers
    second: Integers
    peaks: Floats
    weights: Floats
    """1 / ΔC."""
    misfits: Floats
    """(Cmax − C) / ΔC by pair and lag, at `LAG_RATE_HZ`, with zero lag in the middle."""

    @classmethod
    def of(cls, envelopes: Envelopes, times: TravelTimes, min_correlation: float) -> "Correlograms":
        """Correlate all pairs, seeking each peak among the lags that an S wave can have."""
        first, second = np.triu_indices(len(envelopes.stations), 1)
        between_s = np.array([times.times_s("S", envelopes.points, at) for at in envelopes.points])
        limits_s = between_s[first, second] + _LAG_SLACK_S
        rows = envelopes.samples - envelopes.samples.mean(axis=1, keepdims=True)
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        reach = int(limits_s.max() * envelopes.rate_hz) + 2
        size = fft.next_fast_len(rows.shape[1] + reach, real=True)
        spectra, shifts = fft.rfft(rows, size), np.arange(-reach, reach + 1)
        coarse = np.concatenate(
            [
                fft.irfft(spectra[row] * spectra[row + 1 :].conj(), size)[:, shifts]
                for row in range(len(rows) - 1)
            ]
        )
        possible = np.abs(shifts) <= limits_s[:, None] * envelopes.rate_hz
        # Between samples a peak can be a little higher, so the final choice comes afterwards.
        likely = np.where(possible, coarse, -1).max(axis=1) > min_correlation - 0.05
        half = int(limits_s.max() * LAG_RATE_HZ)
        lags_s = np.arange(-half, half + 1) / LAG_RATE_HZ
        fine = CubicSpline(shifts / envelopes.rate_hz, coarse[likely], axis=1)(lags_s)
        peaks = np.where(np.abs(lags_s) <= limits_s[likely, None], fine, -1).max(axis=1)
        good = peaks > min_correlation
        weights = 1 / np.polyval(_PEAK_UNCERTAINTY, np.minimum(peaks[good], 1))
        misfits = np.ascontiguousarray((peaks[good, None] - fine[good]) * weights[:, None])
        return cls(first[likely][good], second[likely][good], peaks[good], weights, misfits)

    def at(self, arrivals_s: Floats) -> Floats:
        """Return each pair's misfit, given arrival times with the stations along the first axis."""
        pairs, count = self.misfits.shape
        scaled = arrivals_s.reshape(len(arrivals_s), -1) * LAG_RATE_HZ
        place = ((scaled + count // 2)[self.first] - scaled[self.second]).clip(0, count - 1.001)
        below = place.astype(np.intp)
        place -= below
        below += count * np.arange(pairs)[:, None]
        low, high = self.misfits.take(below), self.misfits.take(below + 1)
        return np.reshape(low + (high - low) * place, (pairs, *arrivals_s.shape[1:]))

    def total_near(self, arrivals_s: Floats) -> Floats:
        """Return the sum of `at` over the pairs, to the nearest lag, which suits a whole grid."""
        ticks = (arrivals_s * LAG_RATE_HZ + 0.5).astype(np.intp)
        ahead = ticks + self.misfits.shape[1] // 2
        total = np.zeros(ticks.shape[1])
        for row, first, second in zip(self.misfits, self.first, self.second, strict=True):
            total += row.take(ahead[first] - ticks[second], mode="clip")
        return total
