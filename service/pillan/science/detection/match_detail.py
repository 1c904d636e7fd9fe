"""What each channel says about one match, by direct computation in float64."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.arrays import Floats
from pillan.model.detection import ChannelMatch, Template

MAX_SHIFT = 5
"""How many samples a channel's best lag may lie from the network's."""


def describe_channels(
    template: Template, data: Mapping[str, Floats], start: int, rate_hz: float
) -> tuple[ChannelMatch, ...]:
    """Compare `template` with `data` where its earliest window is at position `start`.

    Channels without clean data there are left out. `data` must reach `MAX_SHIFT` samples
    beyond each window, if only as NaN.
    """
    length = template.waveforms.shape[1]
    rows = np.array(
        [
            data[channel][start + offset - MAX_SHIFT : start + offset + length + MAX_SHIFT]
            for channel, offset in zip(template.channels, template.offsets, strict=True)
        ]
    )
    windows = sliding_window_view(rows, length, axis=1)
    windows = windows - windows.mean(axis=2, keepdims=True)
    shapes = template.waveforms.astype(np.float64)
    shapes -= shapes.mean(axis=1, keepdims=True)
    products = np.einsum("csn,cn->cs", windows, shapes)
    energies = np.einsum("csn,csn->cs", windows, windows)
    shape_energies = np.einsum("cn,cn->c", shapes, shapes)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.clip(products / np.sqrt(energies * shape_energies[:, None]), -1, 1)

    described = []
    for row in np.flatnonzero(np.isfinite(correlations[:, MAX_SHIFT])):
        best = int(np.nanargmax(correlations[row]))
        shift, peak = refine_peak(correlations[row], best)
        described.append(
            ChannelMatch(
                channel=template.channels[row],
                correlation=float(correlations[row, MAX_SHIFT]),
                peak_correlation=peak,
                lag_s=(best + shift - MAX_SHIFT) / rate_hz,
                amplitude_ratio=_principal_slope(
                    shape_energies[row], energies[row, best], products[row, best]
                ),
            )
        )
    return tuple(described)


def refine_peak(correlations: Floats, best: int) -> tuple[float, float]:
    """Return the sub-sample shift of the peak at `best`, by a parabola, and the sampled height."""
    height = float(correlations[best])
    if not 0 < best < len(correlations) - 1:
        return 0.0, height
    before, after = correlations[best - 1], correlations[best + 1]
    curvature = before - 2 * height + after
    return (float(0.5 * (before - after) / curvature) if curvature < 0 else 0.0), height


def _principal_slope(template_energy: float, event_energy: float, product: float) -> float:
    """Return the slope of the first principal component of event against template samples.

    After Shelly, Ellsworth and Hill (2016), JGR Solid Earth 121, 1776-1795.
    """
    return float(np.tan(0.5 * np.arctan2(2 * product, template_energy - event_energy)))
