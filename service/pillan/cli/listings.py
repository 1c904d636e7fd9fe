"""`pillan events`, `families` and `channels`."""

import time
from enum import StrEnum
from functools import partial
from typing import Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, print_xml
from pillan.cli.pictures import Plot, write_plot
from pillan.model.classes import parse_classes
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
    from pillan.cli.opening import reading
    from pillan.fdsn.solutions import every_solution
    from pillan.formats.quakeml import quakeml
    from pillan.queries.paging import every_item
    from pillan.views.events.queries import EventFilter, EventRow, event_page

    chosen = None if classes is None else parse_classes(classes)
    wanted = EventFilter(chosen, family, detected_by, min_magnitude, repeaters, template)
    with reading(config, volcano, start, end) as (connection, selection):
        if plot:
            from pillan.views.events.plots import events_figure

            write_plot(events_figure(connection, selection, wanted), plot)
            if row_format == EventFormat.TABLE:
                return
        rows = every_item(partial(event_page, connection, selection, wanted))
        if row_format == EventFormat.QUAKEML:
            ids = (row["id"] for row in rows)
            print_xml(quakeml(every_solution(connection, selection.volcanoes, ids)))
            return
        print_rows(
            rows,
            EventRow,
            RowFormat(row_format),
            when_empty="No event matches.",
            not_in_table=[
                "template_correlation",
                "repeater",
                "single_station",
                *selection.implied_columns,
            ],
        )


@commands.command()
def families(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    min_size: Annotated[int, typer.Option(min=1, metavar="N", help="Least size.")] = 1,
    statistics: Annotated[
        bool,
        typer.Option("--statistics", help="Add drift, inter-event times, frequency and extent."),
    ] = False,
    plot: Plot = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the families of repeating events."""
    from pillan.cli.opening import reading
    from pillan.queries.listing import paged
    from pillan.views.families.queries import FamilyFilter, family_page, statistics_page

    wanted = FamilyFilter(None if classes is None else parse_classes(classes), min_size)
    listing = paged(statistics_page if statistics else family_page, wanted)
    with reading(config, volcano, start, end) as (connection, selection):
        if plot:
            from pillan.views.families.plots import families_figure

            write_plot(families_figure(connection, selection, wanted), plot)
            if row_format == RowFormat.TABLE:
                return
        print_rows(
            listing.rows(connection, selection),
            listing.row_type,
            row_format,
            when_empty="No family matches.",
            not_in_table=[*selection.implied_columns, *(_FINER_STATISTICS if statistics else ())],
        )


@commands.command()
def channels(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List each channel's state, latency, availability and gaps."""
    from pillan.cli.opening import reading
    from pillan.views.stations.channels import ChannelRow, channel_rows

    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            channel_rows(connection, selection, time.time_ns()),
            ChannelRow,
            row_format,
            when_empty="No channel has been met yet.",
            not_in_table=selection.implied_columns,
        )
