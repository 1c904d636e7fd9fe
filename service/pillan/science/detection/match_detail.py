"""What each channel says about one match, by direct computation in float64."""

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.detection import ChannelMatch
from pillan.science.detection.correlation.bank import Pattern, bank_of
from pillan.science.detection.correlation.direct import trace_moments
from pillan.science.detection.correlation.history import History

MAX_SHIFT = 5
"""How many samples a channel's best lag may lie from the network's."""


def describe_channels(
    pattern: Pattern, history: History, position: int, rate_hz: float
) -> tuple[ChannelMatch, ...]:
    """Compare a template with the data at `position`, on the channels that are clean there."""
    bank = bank_of([pattern], history)
    products, energies = trace_moments(bank, history, position - MAX_SHIFT, 2 * MAX_SHIFT + 1)
    correlations = np.clip(products / np.sqrt(energies), -1, 1)
    traces = np.arange(len(correlations))
    best = np.fmax(correlations, -2).argmax(axis=1)
    columns = (
        correlations[:, MAX_SHIFT],
        correlations[traces, best],
        (best + _sub_sample_shifts(correlations, best) - MAX_SHIFT) / rate_hz,
        _principal_slopes(
            bank.norms**2, energies[traces, best], bank.norms * products[traces, best]
        ),
    )
    rows = zip(pattern.indices, pattern.channels, np.transpose(columns).tolist(), strict=True)
    return tuple(ChannelMatch(channel, *row) for _, channel, row in sorted(rows) if row[0] >= -1)


def _sub_sample_shifts(correlations: Floats, best: Integers) -> Floats:
    """Return how far from `best` a parabola puts each row's peak, or 0 if it lacks a side."""
    padded = np.full((len(best), correlations.shape[1] + 2), np.nan)
    padded[:, 1:-1] = correlations
    before, peak, after = padded[np.arange(len(best)), best + np.arange(3)[:, None]]
    curvature = before - 2 * peak + after
    shifts = np.zeros(len(best))
    np.divide(0.5 * (before - after), curvature, out=shifts, where=curvature < 0)
    return shifts


def _principal_slopes(template_energy: Floats, event_energy: Floats, product: Floats) -> Floats:
    """Return the slope of the first principal component of event against template samples.

    After Shelly, Ellsworth and Hill (2016), JGR Solid Earth 121, 1776-1795.
    """
    return np.tan(0.5 * np.arctan2(2 * product, template_energy - event_energy))
