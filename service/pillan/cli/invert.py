"""`pillan invert`, `pillan sources` and `pillan source-example`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, printable, tell
from pillan.cli.source_options import NoPlots, Plots, opened, save_figures
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError
from pillan.model.source import Constraint

if TYPE_CHECKING:
    from pillan.mechanisms.queries import SourceRow

commands = typer.Typer()

_IN_TABLE = {"id", "subject", "event", "constraint", "forces", "depth_km", "residual", "trusted"}
_IN_TABLE |= {"iso_percent", "clvd_percent", "dc_percent", "kappa", "slip_angle_deg"}


@commands.command()
def invert(
    family: Annotated[int | None, typer.Option(metavar="ID", help="A family's stack.")] = None,
    members: Annotated[
        bool, typer.Option("--members", help="Each of the family's events, not its stack.")
    ] = False,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event.")] = None,
    classes: Classes = None,
    start: Start = None,
    end: End = None,
    constraint: Annotated[
        list[Constraint] | None,
        typer.Option(case_sensitive=False, help="By default full. May be repeated."),
    ] = None,
    forces: Annotated[
        bool | None, typer.Option("--forces/--no-forces", help="By default inversion.forces.")
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="STATION", help="A station or channel to leave out. May be repeated."),
    ] = None,
    library: Annotated[
        str | None, typer.Option(metavar="NAME", help="Green's functions, if there are several.")
    ] = None,
    plots: Plots = None,
    no_plots: NoPlots = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Find the place and moment tensor of an event, a family's stack, or each of many events."""
    is_narrowed = any(each is not None for each in (family, classes, start, end))
    if is_narrowed == (event is not None) or (members and family is None):
        raise InputError(
            "Give --event ID, or --family ID with or without --members, or choose events with "
            "--class, --start and --end."
        )
    from pillan.cli.progress import BarReporter
    from pillan.mechanisms.greens.libraries import open_library
    from pillan.mechanisms.ground import responses_of
    from pillan.mechanisms.inverting import Inverting
    from pillan.mechanisms.population import Population, SelectedEvent
    from pillan.mechanisms.queries import source_rows
    from pillan.mechanisms.text import described, described_together
    from pillan.queries.selection import parse_span

    chosen = parse_classes(classes or "LP") if classes or family is None else None
    span, constraints = parse_span(start, end), list(dict.fromkeys(constraint or [Constraint.FULL]))
    with opened(config, volcano, family, event) as (workspace, family, event, time_ns, folder):
        responses_of(workspace)  # before anyone is sent to spend hours on Green's functions
        greens = open_library(workspace.volcano, library)
        inverting = Inverting(workspace, greens, constraints, forces, without or ())
        population = Population(family, chosen, span)
        if event is not None and time_ns is not None:
            name, solved = f"event {event}", inverting.event(SelectedEvent(event, time_ns))
        elif family is not None and not members:
            name, solved = f"family {family}", inverting.stack(population, BarReporter())
        else:
            name, solved = f"family {family} members" if members else "events", []
        source_ids = [each.source_id for each in solved] or inverting.events(
            population.events(workspace), BarReporter()
        )
        with workspace.database.read() as connection:
            rows = source_rows(connection, source_ids)
    _print(rows, row_format)
    for line in (e for row in rows for e in described(row)) if solved else described_together(rows):
        tell(line)
    if not no_plots:
        from pillan.mechanisms.plots import source_figures

        figures = source_figures(workspace.volcano, name, rows, dict(solved))
        save_figures(plots or folder, figures)


@commands.command()
def sources(
    family: Annotated[int | None, typer.Option(metavar="ID", help="One family's.")] = None,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event's.")] = None,
    trusted: Annotated[bool, typer.Option("--trusted", help="Only the trusted.")] = False,
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the stored moment tensors."""
    from pillan.cli.opening import reading
    from pillan.mechanisms.queries import SourceFilter, source_page
    from pillan.queries.paging import every_item

    wanted = SourceFilter(family, event, trusted=trusted or None)
    with reading(config, volcano, start, end) as (connection, selection):
        _print(every_item(partial(source_page, connection, selection, wanted)), row_format)


def _print(rows: Iterable["SourceRow"], row_format: RowFormat) -> None:
    from pillan.mechanisms.queries import SourceRow

    is_flat = row_format is RowFormat.CSV
    print_rows(
        ({**row, "warnings": " ".join(row["warnings"])} if is_flat else row for row in rows),
        SourceRow,
        row_format,
        when_empty="No moment tensor matches. `pillan invert` makes them.",
        not_in_table=[name for name in SourceRow.__annotations__ if name not in _IN_TABLE],
    )


@commands.command("source-example")
def source_example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    events: Annotated[int, typer.Option(min=2, max=1000, help="Members of the family.")] = 120,
    stations: Annotated[int, typer.Option(min=3, max=30, help="With three components each.")] = 12,
) -> None:
    """Write a project with a simulated family of LPs, on which to try `invert` and `scaling`."""
    from pillan.simulate.turrialba import SimulatedFamily
    from pillan.simulate.turrialba_files import write_example

    write_example(SimulatedFamily(events, stations), folder)
    typer.echo(f"Wrote a project with {events} simulated LPs at {stations} stations.")
    there = "" if folder == Path() else f", in {folder}"
    typer.echo(printable(f"Next{there}: `pillan process waveforms`."))
