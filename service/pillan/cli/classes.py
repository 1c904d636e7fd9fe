"""`pillan classify` and `pillan fit-classes`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Config, Format, RowFormat, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.errors import InputError
from pillan.model.wording import counted

if TYPE_CHECKING:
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
    from pillan.classification.on_request import classify_files
    from pillan.classification.queries import FileRow

    rows = classify_files(paths, onset_s, _settings(config, volcano), tell)
    print_rows(rows, FileRow, row_format)


@commands.command()
@with_groups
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
    *,
    asked: RowOptions,
) -> None:
    """Fit the line between LP and VT to labelled events, and print the confusion table."""
    from pillan.classification.on_request import labelled_files
    from pillan.classification.queries import ConfusionRow, confusion_rows
    from pillan.classification.storage import labelled_events
    from pillan.formats.catalogue.labels import parse_labels
    from pillan.science.description.line_fit import fit_line

    if (asked.start or asked.end) if paths else (labels or label or onset_s is not None):
        raise InputError("Give cut files with --onset and --labels, or else --start and --end.")
    settings = _settings(asked.config, asked.volcano)
    if paths:
        own = parse_labels(label or ())
        events, unmeasured = labelled_files(paths, onset_s, labels, own, settings, tell)
    else:
        with asked.reading() as (connection, selection):
            events, unmeasured = labelled_events(connection, selection.volcano_ids[0], asked.span)
    fit = fit_line(events)
    asked.print_rows(confusion_rows(events, settings.classes.lp_below, fit), ConfusionRow)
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
    from pillan.settings.load import FILE_NAME, default_volcano, load_project

    if config or volcano_id or os.environ.get("PILLAN_CONFIG") or Path(FILE_NAME).exists():
        return load_project(config).volcano(volcano_id).settings
    return default_volcano().settings
