"""`pillan events`, `families`, `clusters` and `channels`."""

import time
from enum import StrEnum
from typing import Annotated

import typer

from pillan.cli.opening import bars
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes, Config, End, RowFormat, Start, VolcanoId
from pillan.cli.output import print_xml
from pillan.cli.pictures import Plot
from pillan.model.classes import classes_or_none
from pillan.model.detection import DetectionKind

commands = typer.Typer()

_FINER_STATISTICS = (
    *("first", "last", "drift_events", "drift_intercept", "drift_p_value", "intervals"),
    *("interval_low_s", "interval_high_s", "interval_mean_s", "frequency_low_hz"),
    *("frequency_high_hz", "extent_low_m", "extent_high_m"),
)


class EventFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    QUAKEML = "quakeml"


@commands.command()
def events(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    family: Annotated[int | None, typer.Option(metavar="ID", help="One family's.")] = None,
    detected_by: Annotated[
        DetectionKind | None, typer.Option(help="`lp_picker` lists the single-station events.")
    ] = None,
    min_magnitude: Annotated[float | None, typer.Option(metavar="M")] = None,
    repeaters: Annotated[
        bool | None, typer.Option(help="Those that correlate above 0.9, or the others.")
    ] = None,
    template: Annotated[
        int | None, typer.Option(metavar="ID", help="Those that it matched best.")
    ] = None,
    plot: Plot = None,
    row_format: Annotated[
        EventFormat, typer.Option("--format", case_sensitive=False)
    ] = EventFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List events in time order."""
    from pillan.queries.listing import paged
    from pillan.views.events.queries import EventFilter, event_page

    is_quakeml = row_format is EventFormat.QUAKEML
    asked = RowOptions(start, end, volcano, config, RowFormat("json" if is_quakeml else row_format))
    chosen = classes_or_none(classes)
    wanted = EventFilter(chosen, family, detected_by, min_magnitude, repeaters, template)
    if plot:
        from pillan.views.events.plots import events_figure

        if asked.draw(plot, events_figure, wanted):
            return
    if is_quakeml:
        from pillan.fdsn.solutions import events_quakeml

        with asked.reading() as (connection, selection):
            print_xml(events_quakeml(connection, selection, wanted))
    else:
        hidden = ["template_correlation", "repeater", "single_station"]
        asked.print_listing(paged(event_page, wanted), "No event matches.", hidden)


@commands.command()
@with_groups
def families(
    asked: RowOptions,
    classes: Classes = None,
    min_size: Annotated[int, typer.Option(min=1, metavar="N", help="Least size.")] = 1,
    statistics: Annotated[
        bool,
        typer.Option("--statistics", help="Add drift, inter-event times, frequency and extent."),
    ] = False,
    plot: Plot = None,
) -> None:
    """List the families of repeating events."""
    from pillan.queries.listing import paged
    from pillan.views.families.queries import FamilyFilter, family_page, statistics_page

    wanted = FamilyFilter(classes_or_none(classes), min_size)
    if plot:
        from pillan.views.families.plots import families_figure

        if asked.draw(plot, families_figure, wanted):
            return
    listing = paged(statistics_page, wanted) if statistics else paged(family_page, wanted)
    asked.print_listing(listing, "No family matches.", _FINER_STATISTICS if statistics else ())


@commands.command()
@with_groups
def channels(asked: RowOptions) -> None:
    """List each channel's state, latency, availability and gaps."""
    from pillan.queries.listing import whole
    from pillan.views.stations.channels import channel_rows

    asked.print_listing(whole(channel_rows, time.time_ns()), "No channel has been met yet.")


@commands.command()
@with_groups
def clusters(asked: RowOptions) -> None:
    """List closed clusters, in which every pair of events is alike. Nothing is stored."""
    from pillan.views.families.clusters import ClusterRow, cluster_rows

    with asked.opened() as store:
        rows = cluster_rows(store.workspace(), asked.span, bars())
    asked.print_rows(rows, ClusterRow, "No two triggered events are alike.", ["events"])
