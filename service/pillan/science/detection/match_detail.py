"""Each channel's correlation, lag and amplitude in one match, by direct computation in float64."""

from math import atan2, nan, sqrt, tan

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.detection import ChannelMatch
from pillan.science.detection.correlation.bank import Bank, UsableChannels
from pillan.science.detection.correlation.compiling import gil_kernel
from pillan.science.detection.correlation.direct import compare, is_clean
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.whitening import in_deviations, whitened_correlation

MAX_SHIFT = 5
"""How many samples a channel's best lag may lie from the network's."""


def significance(bank: Bank, history: SampleBuffer, position: int) -> float:
    """Return how far the whitened network correlation stands above its other lags, in MADs.

    The lags are those of the match's own windows, turned in a circle. A level from earlier data
    would be too low when tremor sets in, and too high after it or in a swarm.
    """
    length = bank.shapes.shape[1]
    starts = position - history.first_index + bank.offsets
    is_held = (starts >= 0) & (starts + length <= history.count)
    windows = history.samples[bank.rows[is_held, None], starts[is_held, None] + np.arange(length)]
    is_usable = np.isfinite(windows).all(axis=1)
    rows = whitened_correlation(windows[is_usable], bank.shapes[is_held][is_usable])
    return float(in_deviations(rows.sum(axis=0))[[-1, 0, 1]].max())


def describe_channels(
    pattern: UsableChannels, bank: Bank, history: SampleBuffer, position: int, rate_hz: float
) -> tuple[ChannelMatch, ...]:
    """Compare a template, alone in `bank`, with the channels that are clean at `position`."""
    figures = np.empty((len(bank.rows), 6))
    _compare_shifts(bank, history.samples, history.count, position - history.first_index, figures)
    described = {}
    for index, row in zip(pattern.indices, figures.tolist(), strict=True):
        correlation, peak, shift, template_energy, event_energy, product = row
        if correlation >= -1:
            described[index] = ChannelMatch(
                channel=pattern.template.channels[index],
                correlation=correlation,
                peak_correlation=peak,
                lag_s=shift / rate_hz,
                amplitude_ratio=_principal_slope(template_energy, event_energy, product),
            )
    return tuple(described[index] for index in sorted(described))


@gil_kernel
def _compare_shifts(bank: Bank, samples: Floats, stop: int, column: int, figures: Floats) -> None:
    """Find each trace's best shift, and refine it by a parabola if it has both neighbours."""
    for trace in range(len(bank.rows)):
        row, norm = figures[trace], bank.norms[trace]
        best, peak, before, after, last = 0, -2.0, nan, nan, nan
        for shift in range(-MAX_SHIFT, MAX_SHIFT + 1):
            start = column + bank.offsets[trace] + shift
            product, energy = compare(samples, stop, bank.rows[trace], start, bank.shapes, trace)
            now = max(-1.0, min(1.0, product / sqrt(energy))) if is_clean(energy) else nan
            if shift == 0:
                row[0] = now
            if now > peak:
                best, peak, before, after = shift, now, last, nan
                row[3], row[4], row[5] = norm * norm, energy, norm * product
            elif shift == best + 1:
                after = now
            last = now
        curvature = before - 2 * peak + after
        row[1], row[2] = peak, best + (0.5 * (before - after) / curvature if curvature < 0 else 0)


def _principal_slope(template_energy: float, event_energy: float, product: float) -> float:
    """Return the slope of the first principal component of event against template samples.

    After Shelly, Ellsworth and Hill (2016), JGR Solid Earth 121, 1776-1795.
    """
    return tan(0.5 * atan2(2 * product, template_energy - event_energy))
