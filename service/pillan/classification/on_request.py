"""Classing cut event files, and collecting labelled ones to fit the line to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from pillan.classification.cut_files import CutEvent, class_of_file
from pillan.classification.queries import FileRow, file_row
from pillan.formats.event_labels import labels_from_folders, labels_from_table
from pillan.formats.responses import Responses
from pillan.formats.waveforms import find_waveform_files
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.wording import counted
from pillan.science.description.line_fit import Labelled
from pillan.settings.project import VolcanoSettings

Warn = Callable[[str], None]


def classify_files(
    paths: Sequence[Path], onset_s: float, settings: VolcanoSettings, warn: Warn
) -> Iterator[FileRow]:
    measure = _measurer(settings, warn)
    return (
        file_row(path, measure(path, onset_s)) for path in find_waveform_files(paths).usable(warn)
    )


def labelled_files(
    paths: Sequence[Path],
    onset_s: float | None,
    table: Path | None,
    own: Mapping[str, EventClass],
    settings: VolcanoSettings,
    warn: Warn,
) -> tuple[list[Labelled], int]:
    """Return the events, and the number of labelled files that have no frequency index."""
    files, measure = find_waveform_files(paths).usable(warn), _measurer(settings, warn)
    labels = labels_from_table(table, files, own) if table else labels_from_folders(files, own)
    if not labels:
        raise InputError("No file is in a folder named for a class, as LP/: give --labels FILE.")
    if unlabelled := len(files) - len(labels):
        warn(f"Left out {counted(unlabelled, 'file')} with no label.")
    events = []
    for path, label in labels.items():
        if (own_s := onset_s if label.onset_s is None else label.onset_s) is None:
            raise InputError(f"{path} has no onset: give --onset, or an onset_s column.")
        if index := measure(path, own_s).index:
            events.append(Labelled(label.event_class, index, label.event))
    return events, len(labels) - len(events)


def _measurer(settings: VolcanoSettings, warn: Warn) -> Callable[[Path, float], CutEvent]:
    responses = Responses(settings.inventory) if settings.inventory else None
    return lambda path, onset_s: class_of_file(path, onset_s, settings.classes, responses, warn)
