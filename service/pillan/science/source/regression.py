"""Straight lines by least absolute deviations, which a few wild points do not move."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats

_HALVINGS = 24


class IntervalEstimate(NamedTuple):
    """A value and its 95 % interval. An end is infinite where the data sets no bound."""

    value: float
    low: float
    high: float

    @classmethod
    def of_resamples(cls, values: Floats) -> "IntervalEstimate":
        """The first value is that of the data itself."""
        return cls(float(values[0]), *map(float, np.quantile(values[1:], [0.025, 0.975])))

    def __str__(self) -> str:
        bounds = f"{self.low:z.2f} to {self.high:z.2f}" if np.isfinite(self).all() else "unbounded"
        return f"{self.value:z.2f} ({bounds})".replace("-", "−")


def l1_slopes(x: Floats, y: Floats) -> Floats:
    """Return, for each row, the slope that makes Σ|y − a − slope·x| least.

    At any slope the best a is a median, and the sum is convex in the slope. So the sign of its
    derivative halves the range of the line's angle at each step, for all rows at once.
    """
    x = x - x.mean(axis=-1, keepdims=True)
    angles, half = np.zeros(len(x)), x.shape[-1] // 2
    for step in np.pi / 4 / 2.0 ** np.arange(_HALVINGS):
        order = np.argpartition(y - np.tan(angles)[:, None] * x, [half - 1, half], axis=-1)
        ranked = np.take_along_axis(x, order, axis=-1)
        angles += step * np.sign(ranked[:, -half:].sum(axis=-1) - ranked[:, :half].sum(axis=-1))
    return np.asarray(np.tan(angles))
