"""`pillan clusters`."""

import typer
from typing_extensions import TypedDict

from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows
from pillan.model.time import format_time

commands = typer.Typer()


class ClusterRow(TypedDict):
    cluster: int
    size: int
    first: str
    last: str
    least_correlation: float
    mean_correlation: float
    events: list[int]


@commands.command()
def clusters(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List closed clusters, in which every pair of events is alike. Nothing is stored."""
    from pillan.cli.working import working
    from pillan.jobs.families.closed_clusters import closed_clusters
    from pillan.queries.selection import parse_span

    span = parse_span(start, end)
    with working(config, volcano) as (workspace, reporter):
        found = closed_clusters(workspace, span, reporter)
    rows: list[ClusterRow] = [
        {
            "cluster": number,
            "size": len(members),
            "first": format_time(members[0].time_ns),
            "last": format_time(members[-1].time_ns),
            "least_correlation": round(least, 3),
            "mean_correlation": round(mean, 3),
            "events": [each.event_id for each in members],
        }
        for number, (members, least, mean) in enumerate(found, 1)
    ]
    empty = "No two triggered events are alike."
    print_rows(rows, ClusterRow, row_format, when_empty=empty, not_in_table=["events"])
