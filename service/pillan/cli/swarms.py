"""`pillan swarms` and `pillan episodes`."""

from typing import Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Source, Start, VolcanoId
from pillan.cli.output import print_rows
from pillan.model.classes import parse_classes

commands = typer.Typer()

MinEvents = Annotated[
    int, typer.Option(min=3, max=10**6, metavar="N", help="Least size of a swarm.")
]
MinMagnitude = Annotated[
    float | None, typer.Option(metavar="M", help="By default each class's completeness.")
]
Plain = Annotated[bool, typer.Option("--plain", help="Mogi's criterion alone, with no background.")]


@commands.command()
def swarms(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    min_events: MinEvents = 10,
    min_magnitude: MinMagnitude = None,
    plain: Plain = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List each class's swarms and mainshock sequences that stand out from its background."""
    from pillan.cli.opening import reading
    from pillan.views.rates.swarms import SwarmFilter, SwarmRow, swarm_rows

    chosen = None if classes is None else parse_classes(classes)
    wanted = SwarmFilter(chosen, min_events, min_magnitude, plain)
    with reading(config, volcano, start, end) as (connection, selection):
        rows = swarm_rows(connection, selection, wanted)
    print_rows(
        rows,
        SwarmRow,
        row_format,
        when_empty=f"No class has a burst of {min_events} events above the completeness of its "
        "whole record, and above its background: see --min-magnitude, --min-events and --plain.",
        not_in_table=["with_magnitude", *selection.implied_columns],
    )


@commands.command()
def episodes(
    start: Start = None,
    end: End = None,
    periods: Annotated[bool, typer.Option("--periods", help="List the episodes instead.")] = False,
    classes: Classes = None,
    min_events: MinEvents = 10,
    min_magnitude: MinMagnitude = None,
    plain: Plain = False,
    source: Source = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Compare the rates of swarms, events and moment inside and outside episodes of inflation."""
    from pillan.cli.opening import reading
    from pillan.views.rates.episodes import ContrastRow, PeriodRow, contrast_rows, period_rows
    from pillan.views.rates.swarms import SwarmFilter

    chosen = None if classes is None else parse_classes(classes)
    wanted = SwarmFilter(chosen, min_events, min_magnitude, plain)
    with reading(config, volcano, start, end) as (connection, selection):
        listed = period_rows(connection, selection)
        why = "No such event is recorded then."
        print_rows(
            listed if periods else contrast_rows(connection, selection, wanted, source),
            PeriodRow if periods else ContrastRow,
            row_format,
            when_empty=why if listed else "No episode matches: see `pillan import episodes`.",
            not_in_table=["inside_days", "outside_days", *selection.implied_columns],
        )
