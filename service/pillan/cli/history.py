"""`pillan counts` and `pillan unrest`: the imported daily counts and periods of unrest."""

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes
from pillan.model.classes import classes_or_none

commands = typer.Typer()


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
