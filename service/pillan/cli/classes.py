"""`pillan classify` and `pillan fit-classes`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.wording import counted

if TYPE_CHECKING:
    from pillan.classification.cut_files import CutEvent
    from pillan.science.description.line_fit import Labelled
    from pillan.settings.project import VolcanoSettings

commands = typer.Typer()

_ONSET = typer.Option("--onset", metavar="SECONDS", help="From each file's first sample.")


@commands.command()
def classify(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    onset_s: Annotated[float, _ONSET],
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Class cut event files by their frequency index. Needs no project."""
    from pillan.classification.queries import FileRow, file_row

    measure = _measurer(_settings(config, volcano))
    rows = (file_row(path, measure(path, onset_s)) for path in _files(paths))
    print_rows(rows, FileRow, row_format)


@commands.command()
def fit_classes(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH...]", help="Cut files. Without any, the stored events."),
    ] = None,
    onset_s: Annotated[float | None, _ONSET] = None,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of file and class. Without it, folder names."),
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="LABEL=CLASS", help="Map a label. May be repeated.")
    ] = None,
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Fit the line between LP and VT to labelled events, and print the confusion table."""
    from pillan.classification.queries import ConfusionRow, confusion_rows
    from pillan.formats.catalogue import parse_labels
    from pillan.science.description.line_fit import fit_line

    if (start or end) if paths else (labels or label or onset_s is not None):
        raise InputError("Give cut files with --onset and --labels, or else --start and --end.")
    settings = _settings(config, volcano)
    if paths:
        own = parse_labels(label or ())
        events, unmeasured = _labelled_files(paths, onset_s, labels, own, settings)
    else:
        events, unmeasured = _labelled_stored(config, volcano, start, end)
    fit = fit_line(events)
    print_rows(confusion_rows(events, settings.classes.lp_below, fit), ConfusionRow, row_format)
    if unmeasured:
        tell(f"Left out {counted(unmeasured, 'labelled event')} with no frequency index.")
    tell(
        f"In the fitted rows each event is called by a line fitted without it or its group "
        f"({len(fit.fold_lines)} folds, with lines from {min(fit.fold_lines):g} to "
        f"{max(fit.fold_lines):g}). The intervals are at 95 %."
    )
    tell(f"To use the fitted line, set lp_below = {fit.lp_below:g} under [classes].")


def _settings(config: Path | None, volcano_id: str | None) -> "VolcanoSettings":
    """Return the project's settings, or without one the defaults and the environment's."""
    from pillan.settings.load import FILE_NAME, load_project, parse_project

    path = Path(FILE_NAME)
    if config or volcano_id or os.environ.get("PILLAN_CONFIG") or path.exists():
        return load_project(config).volcano(volcano_id).settings
    return parse_project('volcanoes.any.name = "Any"', path, os.environ).volcanoes[0].settings


def _files(paths: list[Path]) -> list[Path]:
    from pillan.formats.waveforms import find_waveform_files

    found = find_waveform_files(paths)
    for path, reason in found.skipped:
        tell(f"Skipped {path}: {reason}.")
    return found.files


def _measurer(settings: "VolcanoSettings") -> Callable[[Path, float], "CutEvent"]:
    from pillan.classification.cut_files import class_of_file
    from pillan.formats.responses import Responses

    responses = Responses(settings.inventory) if settings.inventory else None
    return lambda path, onset_s: class_of_file(path, onset_s, settings.classes, responses, tell)


def _labelled_files(
    paths: list[Path],
    onset_s: float | None,
    table: Path | None,
    own: Mapping[str, EventClass],
    settings: "VolcanoSettings",
) -> tuple[list["Labelled"], int]:
    from pillan.formats.event_labels import labels_from_folders, labels_from_table
    from pillan.science.description.line_fit import Labelled

    files, measure = _files(paths), _measurer(settings)
    labels = labels_from_table(table, files, own) if table else labels_from_folders(files, own)
    if not labels:
        raise InputError("No file is in a folder named for a class, as LP/: give --labels FILE.")
    if unlabelled := len(files) - len(labels):
        tell(f"Left out {counted(unlabelled, 'file')} with no label.")
    events = []
    for path, label in labels.items():
        if (own_s := onset_s if label.onset_s is None else label.onset_s) is None:
            raise InputError(f"{path} has no onset: give --onset, or an onset_s column.")
        if index := measure(path, own_s).index:
            events.append(Labelled(label.event_class, index, label.event))
    return events, len(labels) - len(events)


def _labelled_stored(
    config: Path | None, volcano_id: str | None, start: str | None, end: str | None
) -> tuple[list["Labelled"], int]:
    from pillan.classification.storage import labelled_events
    from pillan.cli.opening import reading

    with reading(config, volcano_id, start, end) as (connection, selection):
        return labelled_events(connection, selection.volcano_ids[0], selection.span)
