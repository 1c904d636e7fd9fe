"""Fitting the line between LP and VT to labelled events, and testing it on events left out."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.science.description.frequency_index import FrequencyIndex, classify

FOLDS = 10
MIN_GROUPS = 5
FITTED = (EventClass.LP, EventClass.VT)


@dataclass(frozen=True, slots=True)
class Labelled:
    label: EventClass
    index: FrequencyIndex
    group: Hashable
    """Events of one group, such as a family or one earthquake's records, are held out together."""


class LineFit(NamedTuple):
    lp_below: float
    fold_lines: list[float]
    called: list[EventClass]
    """Each event's class by a line that was fitted without its group."""


def best_line(events: Sequence[Labelled]) -> float:
    """Return the line with the best mean of the two classes' shares on the right side.

    The classes weigh the same however many each has. Of equally good lines, the middle one of
    the widest gap is taken.
    """
    lp, vt = (np.sort([e.index.value for e in events if e.label is each]) for each in FITTED)
    values = np.unique(np.concatenate([lp, vt]))
    edges = np.concatenate([[values[0] - 0.02], values, [values[-1] + 0.02]])
    lines = (edges[:-1] + edges[1:]) / 2
    score = np.searchsorted(lp, lines) * len(vt) - np.searchsorted(vt, lines) * len(lp)
    return round(float(lines[np.where(score == score.max(), np.diff(edges), -1).argmax()]), 3)


def fit_line(events: Sequence[Labelled]) -> LineFit:
    """Fit the line to the LP and VT events, and call every event by grouped cross-validation."""
    groups = {each: dict.fromkeys(e.group for e in events if e.label is each) for each in FITTED}
    if min(map(len, groups.values())) < MIN_GROUPS:
        lp, vt = map(len, groups.values())
        raise InputError(
            f"A fit needs {MIN_GROUPS} separate events or families of each class, with a "
            f"frequency index, and there are {lp} LP and {vt} VT."
        )
    # Dealt out class by class, so that no fold takes all of one class.
    in_turn = dict.fromkeys([*groups[FITTED[0]], *groups[FITTED[1]]])
    fold_count = min(FOLDS, len(in_turn))
    folds = {group: number % fold_count for number, group in enumerate(in_turn)}
    line = best_line(events)
    trained = ([e for e in events if folds.get(e.group) != fold] for fold in range(fold_count))
    fold_lines = [_line_if_both(each) for each in trained]
    lines = (fold_lines[folds[e.group]] if e.group in folds else line for e in events)
    called = [classify([e.index], own)[0] for e, own in zip(events, lines, strict=True)]
    return LineFit(line, fold_lines, called)


def share_interval(share: float, independent_count: int) -> tuple[float, float]:
    """Return the 95 % Wilson interval of a share that rests on so many independent events."""
    test = binomtest(round(share * independent_count), independent_count)
    low, high = test.proportion_ci(method="wilson")
    return min(float(low), share), max(float(high), share)


def _line_if_both(events: Sequence[Labelled]) -> float:
    if not set(FITTED) <= {each.label for each in events}:
        raise InputError("The LP and VT labels share too many families to be cross-validated.")
    return best_line(events)
