"""Hierarchical clustering of events, at the distance 1 − correlation (Llaima, section 2.3)."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from pillan.model.arrays import Singles


def clusters(
    correlation: Singles, min_correlation: float, *, closed: bool = False
) -> list[list[int]]:
    """Return the groups of two or more, by average linkage, in the order of their first members.

    Two groups join while the mean correlation of the pairs that span them is `min_correlation`
    or more. With `closed`, every such pair must reach it (complete linkage).

    >>> matrix = np.array([[1, 0.95, 0.9], [0.95, 1, 0.75], [0.9, 0.75, 1]])
    >>> clusters(matrix, 0.8), clusters(matrix, 0.8, closed=True)  # (0.9 + 0.75) / 2 > 0.8 > 0.75
    ([[0, 1, 2]], [[0, 1]])
    """
    if len(correlation) < 2:
        return []
    distances = 1 - np.minimum(squareform(correlation, checks=False), 1, dtype=np.float64)
    labels = fcluster(
        linkage(distances, "complete" if closed else "average"), 1 - min_correlation, "distance"
    )
    groups: dict[int, list[int]] = {}
    for index, label in enumerate(labels):
        groups.setdefault(label, []).append(index)
    return [group for group in groups.values() if len(group) >= 2]
