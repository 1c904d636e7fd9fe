"""Medians of arrays that have gaps."""

import numpy as np

from pillan.model.arrays import Floats


def medians(values: Floats, least: float = 1) -> Floats:
    """Return each column's median, or NaN if it has fewer than `least` numbers.

    On such small arrays `np.nanmedian` is ten times slower, and it warns of an empty column.
    """
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    middle = (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2
    return np.where(counts >= least, middle, np.nan)
