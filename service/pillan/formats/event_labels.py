"""The labels of cut event files, from a table or from the names of their folders."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pillan.formats.catalogue.labels import class_of, key_of
from pillan.formats.table import Fields, read_numbers, read_table
from pillan.formats.textfile import quoted
from pillan.model.classes import EventClass
from pillan.model.errors import InputError

_FIELDS: Fields = {
    "file": "file, file name, path, archivo, fichero, ruta",
    "label": "class, label, type, event type, clase, etiqueta, tipo",
    "event": "event id, evid, event, evento, id evento",
    "onset": "onset, inicio",
}


class FileLabel(NamedTuple):
    event_class: EventClass
    event: str
    """Records of one earthquake share it."""
    onset_s: float | None = None


def labels_from_folders(
    files: Iterable[Path], own: Mapping[str, EventClass]
) -> dict[Path, FileLabel]:
    """Label each file by the nearest folder above it that is named for a class."""
    found = {}
    for path in files:
        named = (_class(folder.name, own) for folder in path.parents if folder.name)
        if event_class := next(filter(None, named), None):
            found[path] = FileLabel(event_class, f"{event_class} {path.stem}")
    return found


def labels_from_table(
    path: Path, files: Iterable[Path], own: Mapping[str, EventClass]
) -> dict[Path, FileLabel]:
    """Label the files that the table names, by their name or any end of their path."""
    table = read_table(
        path, _FIELDS, lambda fields: "file" in fields and "label" in fields, "a file and a class"
    )
    by_name: dict[str, list[Path]] = defaultdict(list)
    for file in files:
        by_name[file.name].append(file)
    onsets_s = read_numbers(table, "onset", units={"s": 1.0})
    found: dict[Path, FileLabel] = {}
    rows = zip(*map(table.texts, ("file", "label", "event")), onsets_s, strict=True)
    for row, (name, label, event, onset_s) in enumerate(rows):
        end = PurePosixPath(name.replace("\\", "/"))
        fitting = [
            f for f in by_name[end.name] if f.absolute().parts[-len(end.parts) :] == end.parts
        ]
        if len(fitting) > 1:
            raise table.bad_row(row, f"{quoted(name)} fits {len(fitting)} files: add its folder")
        if not (fitting and label):
            continue
        if (event_class := _class(label, own)) is None:
            cause = f"no class is known for {quoted(label)}: give one with --label LABEL=CLASS"
            raise table.bad_row(row, cause)
        entry = FileLabel(event_class, event or end.stem, onset_s)
        if found.setdefault(fitting[0], entry) != entry:
            raise table.bad_row(row, f"{quoted(name)} is labelled otherwise on an earlier line")
    if not found:
        raise InputError(f"{path} labels none of the waveform files.")
    return found


def _class(label: str, own: Mapping[str, EventClass]) -> EventClass | None:
    given = (each for name, each in own.items() if key_of(name) == key_of(label))
    return next(given, None) or class_of(label)
