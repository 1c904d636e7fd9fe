"""`pillan swarms` and `episodes`, and the imported `counts` and `unrest`."""

from typing import Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes, Source
from pillan.model.classes import classes_or_none

commands = typer.Typer()

MinEvents = Annotated[
    int, typer.Option(min=3, max=10**6, metavar="N", help="Least size of a swarm.")
]
MinMagnitude = Annotated[
    float | None, typer.Option(metavar="M", help="By default each class's completeness.")
]
Plain = Annotated[bool, typer.Option("--plain", help="Mogi's criterion alone, with no background.")]

_NO_EPISODE = "No episode matches: see `pillan import episodes`."


@commands.command()
@with_groups
def swarms(
    asked: RowOptions,
    classes: Classes = None,
    min_events: MinEvents = 10,
    min_magnitude: MinMagnitude = None,
    plain: Plain = False,
) -> None:
    """List each class's swarms and mainshock sequences that stand out from its background."""
    from pillan.queries.listing import whole
    from pillan.views.rates.swarms import SwarmFilter, swarm_rows

    wanted = SwarmFilter(classes_or_none(classes), min_events, min_magnitude, plain)
    empty = (
        f"No class has a burst of {min_events} events above the completeness of its whole record, "
        "and above its background: see --min-magnitude, --min-events and --plain."
    )
    asked.print_listing(whole(swarm_rows, wanted), empty, ["with_magnitude"])


@commands.command()
@with_groups
def episodes(
    asked: RowOptions,
    periods: Annotated[bool, typer.Option("--periods", help="List the episodes instead.")] = False,
    classes: Classes = None,
    min_events: MinEvents = 10,
    min_magnitude: MinMagnitude = None,
    plain: Plain = False,
    source: Source = None,
) -> None:
    """Compare the rates of swarms, events and moment inside and outside episodes of inflation."""
    from pillan.queries.listing import whole
    from pillan.views.rates.episodes import contrast_rows, period_rows
    from pillan.views.rates.swarms import SwarmFilter

    wanted = SwarmFilter(classes_or_none(classes), min_events, min_magnitude, plain)
    with asked.reading() as (connection, selection):
        has_episodes = bool(period_rows(connection, selection))
    asked.print_listing(
        whole(period_rows) if periods else whole(contrast_rows, wanted, source),
        "No such event is recorded then." if has_episodes else _NO_EPISODE,
        ["inside_days", "outside_days"],
    )


@commands.command()
@with_groups
def counts(asked: RowOptions, classes: Classes = None) -> None:
    """List the imported daily counts, and whether the rates use each."""
    from pillan.queries.listing import whole
    from pillan.views.rates.imported import count_rows

    empty = "No count matches: see `pillan import counts`."
    asked.print_listing(whole(count_rows, classes_or_none(classes)), empty, ["start", "end"])


@commands.command()
@with_groups
def unrest(asked: RowOptions) -> None:
    """List the imported periods of unrest."""
    from pillan.queries.listing import whole
    from pillan.views.rates.imported import unrest_rows

    asked.print_listing(whole(unrest_rows), "No period matches: see `pillan import unrest`.")
