"""Rows about classes: cut files, and how well a line parts labelled events."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from pillan.classification.cut_files import CutEvent
from pillan.model.classes import EventClass
from pillan.science.description.frequency_index import classify
from pillan.science.description.line_fit import FITTED, Labelled, LineFit, share_interval

FileRow = TypedDict(
    "FileRow",
    {
        "file": str,
        "class": str,
        "frequency_index": float | None,
        "stations": int,
        "reason": str | None,
    },
)


class ConfusionRow(TypedDict):
    line: str
    """`current`, or `fitted`, whose counts are cross-validated."""
    lp_below: float
    label: str
    events: int
    called_lp: int
    called_vt: int
    called_unknown: int
    right: float | None
    right_low: float | None
    right_high: float | None


def file_row(path: Path, event: CutEvent) -> FileRow:
    return {
        "file": str(path),
        "class": event.event_class.value,
        "frequency_index": round(event.index.value, 3) if event.index else None,
        "stations": event.stations,
        "reason": event.reason,
    }


def confusion_rows(events: Sequence[Labelled], current: float, fit: LineFit) -> list[ConfusionRow]:
    at_present = [classify([each.index], current)[0] for each in events]
    labels = [each for each in EventClass if any(event.label is each for event in events)]
    return [
        _confusion_row(name, line, label, list(zip(events, called, strict=True)))
        for name, line, called in (
            ("current", current, at_present),
            ("fitted", fit.lp_below, fit.called),
        )
        for label in labels
    ]


def _confusion_row(
    name: str, line: float, label: EventClass, calls: list[tuple[Labelled, EventClass]]
) -> ConfusionRow:
    counts = Counter(called for event, called in calls if event.label is label)
    right = low = high = None
    if label in FITTED:
        share = counts[label] / counts.total()
        groups = len({event.group for event, _ in calls if event.label is label})
        right, low, high = (round(each, 3) for each in (share, *share_interval(share, groups)))
    return {
        "line": name,
        "lp_below": line,
        "label": label.value,
        "events": counts.total(),
        "called_lp": counts[EventClass.LP],
        "called_vt": counts[EventClass.VT],
        "called_unknown": counts[EventClass.UNKNOWN],
        "right": right,
        "right_low": low,
        "right_high": high,
    }
