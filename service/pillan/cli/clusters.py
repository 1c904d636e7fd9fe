"""`pillan clusters`."""

import typer

from pillan.cli.option_groups import RowOptions, with_groups

commands = typer.Typer()


@commands.command()
@with_groups
def clusters(asked: RowOptions) -> None:
    """List closed clusters, in which every pair of events is alike. Nothing is stored."""
    from pillan.cli.progress import BarReporter
    from pillan.views.families.clusters import ClusterRow, cluster_rows

    with asked.opened() as store:
        rows = cluster_rows(store.workspace(), asked.span, BarReporter())
    asked.print_rows(rows, ClusterRow, "No two triggered events are alike.", ["events"])
