"""`pillan locate` and `pillan relocate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.opening import bars
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes, RowFormat
from pillan.cli.output import print_rows, tell
from pillan.model.classes import classes_or_none
from pillan.model.errors import InputError
from pillan.model.wording import counted

if TYPE_CHECKING:
    from pillan.relocation.on_request import Relocated
    from pillan.views.events.locations import LocationRow

commands = typer.Typer()


@commands.command()
@with_groups
def locate(
    family: Annotated[int | None, typer.Option(metavar="ID", help="A family's stack.")] = None,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event.")] = None,
    *,
    asked: RowOptions,
) -> None:
    """Locate a family, an event or a window of tremor, or say why that cannot be done."""
    from pillan.runtime.commands.locate import locate

    with asked.opened() as store:
        row = locate(store, family, event, asked.start, asked.end, bars())
    _print(row, asked.row_format)


def _print(row: "LocationRow", row_format: RowFormat) -> None:
    from pillan.views.events.locations import LocationRow

    shown: dict[str, object] = dict(row)
    if row_format is RowFormat.CSV:
        shown |= {
            "notes": " ".join(row["notes"]),
            "velocity_shifts": json.dumps(row["velocity_shifts"]),
        }
    print_rows([shown], LocationRow, row_format, not_in_table=["velocity_shifts", "notes"])
    if row_format is RowFormat.TABLE:
        for shift in row["velocity_shifts"]:
            down = (
                "" if shift["deeper_km"] is None else f" and {shift['deeper_km']:+.2f} km in depth"
            )
            across = f"{shift['horizontal_km']:.2f} km across"
            tell(f"At Vs {shift['vs_km_s']:g} km/s it moves {across}{down}.")
        for note in row["notes"]:
            tell(note)


@commands.command()
@with_groups
def relocate(
    hypodd: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A hypoDD control file. It needs no project folder."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write dt.cc, dt.ct and hypoDD.reloc there."),
    ] = None,
    *,
    asked: RowOptions,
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
) -> None:
    """Relocate events by double difference, from picks and from correlation lags."""
    from pillan.relocation.on_request import relocate_control, relocate_events, undo_relocation

    if hypodd is not None:
        if asked.start or asked.end or classes or family is not None or picks_only or undo:
            raise InputError("With --hypodd, the control file chooses the events and the data.")
        found = relocate_control(hypodd, bars(), output, ignore_elevations, velocity_model)
        _report(found, asked)
        return
    if ignore_elevations or velocity_model:
        raise InputError("--ignore-elevations and --velocity-model go with --hypodd.")
    if undo and dry_run:
        raise InputError("Give --undo or --dry-run, not both.")
    from pillan.runtime.commands.subject import events_to_relocate

    with asked.opened() as store:
        workspace, chosen = events_to_relocate(store, asked.span, classes_or_none(classes), family)
        if undo:
            tell(f"Put {counted(undo_relocation(workspace, chosen), 'event')} back.")
            return
        _report(relocate_events(workspace, chosen, bars(), output, picks_only, dry_run), asked)


def _report(found: "Relocated", asked: RowOptions) -> None:
    from pillan.relocation.queries import RelocationRow

    rows, outcome = found
    hidden = ["start_latitude", "start_longitude", "start_depth_km", "lag_rms_s", "pick_rms_s"]
    asked.print_rows(rows, RelocationRow, hidden=hidden)
    cluster, lags = outcome.result.cluster, int(outcome.data.correlated.sum())
    groups = len(set(cluster.tolist()) - {0})
    tell(
        f"Relocated {(cluster > 0).sum():,} of {counted(len(rows), 'event')} in "
        f"{counted(groups, 'cluster')}, from {counted(lags, 'lag')} and "
        f"{counted(outcome.data.size - lags, 'difference')} of picks."
    )
