"""`pillan relocate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError
from pillan.model.wording import counted

if TYPE_CHECKING:
    from pillan.relocation.case import RelocationResult

commands = typer.Typer()


@commands.command()
def relocate(
    hypodd: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A hypoDD control file. It needs no project folder."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write dt.cc, dt.ct and hypoDD.reloc there."),
    ] = None,
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    family: Annotated[int | None, typer.Option(metavar="ID", help="One family's events.")] = None,
    picks_only: Annotated[bool, typer.Option("--picks-only", help="Use no waveforms.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Move no stored event.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Put the former locations back.")] = False,
    ignore_elevations: Annotated[
        bool, typer.Option("--ignore-elevations", help="With --hypodd: stations at 0 m.")
    ] = False,
    velocity_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --hypodd: a layered or 3-D model to use instead."),
    ] = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Relocate events by double difference, from picks and from correlation lags."""
    if hypodd is not None:
        if start or end or classes or family is not None or picks_only or undo:
            raise InputError("With --hypodd, the control file chooses the events and the data.")
        _report(_run_control(hypodd, output, ignore_elevations, velocity_model), {}, row_format)
        return
    if ignore_elevations or velocity_model:
        raise InputError("--ignore-elevations and --velocity-model go with --hypodd.")

    from pillan.cli.working import working
    from pillan.formats.hypodd.writing import write_files
    from pillan.queries.selection import parse_span
    from pillan.relocation.storage import Chosen, restore_former
    from pillan.relocation.stored_run import relocate_stored, store_outcome
    from pillan.views.families.queries import current_family_id

    chosen = Chosen(parse_span(start, end), None if classes is None else parse_classes(classes))
    with working(config, volcano) as (workspace, reporter):
        if family is not None:
            with workspace.database.read() as connection:
                chosen = chosen._replace(family_id=current_family_id(connection, family))
        if undo:
            if dry_run:
                raise InputError("Give --undo or --dry-run, not both.")
            with workspace.database.write(workspace.id) as connection:
                count = restore_former(connection, workspace.id, chosen)
            tell(f"Put {counted(count, 'event')} back.")
            return
        outcome, left_out = relocate_stored(workspace, chosen, reporter, correlate=not picks_only)
        if output:
            write_files(output, outcome.files())
        if not dry_run and (count := store_outcome(workspace, chosen, outcome)):
            tell(f"An analyst's location stands for {counted(count, 'event')}.")
    _report(outcome, left_out, row_format)


def _run_control(
    path: Path, output: Path | None, ignore_elevations: bool, velocity_model: Path | None
) -> "RelocationResult":
    from pillan.cli.progress import BarReporter
    from pillan.formats.hypodd.control import read_control
    from pillan.formats.hypodd.writing import write_files
    from pillan.relocation.case import RELOC_FILE
    from pillan.relocation.hypodd_run import run_control

    control = read_control(path, needs_model=velocity_model is None)
    outcome = run_control(
        control, BarReporter(), ignore_elevations=ignore_elevations, velocity_model=velocity_model
    )
    if output:
        files = outcome.files()
        inputs = (path, control.correlated, control.picked, control.events, control.stations)
        # Beside the input, these would replace whole data files by the part that was used.
        if output.resolve() in {each.resolve().parent for each in inputs if each}:
            files = {RELOC_FILE: files[RELOC_FILE]}
        write_files(output, files)
    return outcome


def _report(
    outcome: "RelocationResult", left_out: dict[int, tuple[int, str]], row_format: RowFormat
) -> None:
    from pillan.relocation.queries import RelocationRow, relocation_rows

    rows = relocation_rows(outcome, left_out)
    hidden = ["start_latitude", "start_longitude", "start_depth_km", "lag_rms_s", "pick_rms_s"]
    print_rows(rows, RelocationRow, row_format, not_in_table=hidden)
    cluster, lags = outcome.result.cluster, int(outcome.data.correlated.sum())
    groups = len(set(cluster.tolist()) - {0})
    tell(
        f"Relocated {(cluster > 0).sum():,} of {counted(len(rows), 'event')} in "
        f"{counted(groups, 'cluster')}, from {counted(lags, 'lag')} and "
        f"{counted(outcome.data.size - lags, 'difference')} of picks."
    )
