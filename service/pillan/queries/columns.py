"""Arrays as the columns of a chart's reply, with null for what is unknown."""

from math import isfinite

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import SECOND_NS
from pillan.queries.rounding import rounded


def figures(values: Floats, digits: int = 4) -> list[float | None]:
    return [rounded(each, digits) if isfinite(each) else None for each in values.tolist()]


def whole_numbers(values: Floats) -> list[int | None]:
    column = np.rint(np.nan_to_num(values, posinf=0, neginf=0)).astype(np.int64).astype(object)
    column[~np.isfinite(values)] = None
    listed: list[int | None] = column.tolist()
    return listed


def peak_of(samples: Floats) -> float:
    return float(np.nanmax(np.abs(samples), initial=0))


def thousandths(samples: Floats) -> list[int | None]:
    """Scale to a peak of 1,000, which is finer than a screen and short to send."""
    return whole_numbers(1000 * samples / (peak_of(samples) or 1))


def unix_seconds(times_ns: Integers) -> list[float]:
    listed: list[float] = (times_ns / SECOND_NS).round(3).tolist()
    return listed


def spread(count: int, most: int) -> Integers:
    """Return the places of at most `most` of `count` things, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
