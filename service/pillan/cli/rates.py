"""`pillan rates`, `cycles`, `weather` and `correlate`."""

from functools import partial
from typing import Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Source, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.cli.pictures import Plot, write_plot
from pillan.model.classes import parse_classes
from pillan.model.cycle import Cycle

commands = typer.Typer()

EachClass = Annotated[
    str | None,
    typer.Option("--class", metavar="CLASS", help="`all` by default. A comma list gives each."),
]
Family = Annotated[int | None, typer.Option("--family", metavar="ID", help="One family's events.")]
Repeaters = Annotated[bool, typer.Option("--repeaters", help="The members of any family.")]
WithoutMatches = Annotated[
    bool,
    typer.Option("--without-matches", help="Leave out events that only a template found."),
]
MinDepth = Annotated[float | None, typer.Option(metavar="KM", help="Located this deep or deeper.")]
MaxDepth = Annotated[float | None, typer.Option(metavar="KM", help="Located above this depth.")]
DeepLp = Annotated[bool, typer.Option("--deep-lp", help="LP events from location.deep_km down.")]


@commands.command()
def rates(
    start: Start = None,
    end: End = None,
    width: Annotated[str, typer.Option("--bin", metavar="1h|3h|1d", help="In UTC.")] = "1d",
    classes: EachClass = None,
    family: Family = None,
    repeaters: Repeaters = False,
    without_matches: WithoutMatches = False,
    min_depth_km: MinDepth = None,
    max_depth_km: MaxDepth = None,
    deep_lp: DeepLp = False,
    plot: Plot = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Count events in bins, each with its exposure, its forecast and its normal range."""
    from pillan.cli.opening import reading
    from pillan.queries.paging import every_item
    from pillan.views.rates.history import NO_HISTORY, Counted, each_named
    from pillan.views.rates.queries import RateRow, Rates, parse_bin

    counted = Counted(None, family, repeaters, without_matches, min_depth_km, max_depth_km, deep_lp)
    series = each_named(classes, counted)
    width_ns = parse_bin(width)
    with reading(config, volcano, start, end) as (connection, selection):
        if plot:
            from pillan.views.rates.plots import rates_figure

            write_plot(rates_figure(connection, selection, series, width_ns), plot)
            if row_format == RowFormat.TABLE:
                return
        table = Rates(connection, selection, series, width_ns)
    hidden = ["end", *selection.implied_columns]
    print_rows(
        every_item(table.page), RateRow, row_format, when_empty=NO_HISTORY, not_in_table=hidden
    )


@commands.command()
def cycles(
    start: Start = None,
    end: End = None,
    cycle: Annotated[
        Cycle,
        typer.Option(
            "--over", case_sensitive=False, help="The local day's hours, or the year's days."
        ),
    ] = Cycle.DAY,
    bin_days: Annotated[
        int, typer.Option(min=1, max=183, metavar="N", help="Days in each row of the year.")
    ] = 1,
    classes: EachClass = None,
    family: Family = None,
    repeaters: Repeaters = False,
    without_matches: WithoutMatches = False,
    source: Source = None,
    plot: Plot = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Give the rate by hour of the local day beside the noise level, or by day of the year."""
    from pillan.cli.opening import reading
    from pillan.views.rates.cycles import CycleRow, cycle_rows
    from pillan.views.rates.history import NO_HISTORY, Counted, each_named

    series = each_named(classes, Counted(None, family, repeaters, without_matches))
    with reading(config, volcano, start, end) as (connection, selection):
        if plot:
            from pillan.views.rates.plots import cycles_figure

            write_plot(cycles_figure(connection, selection, series, cycle, bin_days, source), plot)
            if row_format == RowFormat.TABLE:
                return
        rows = cycle_rows(connection, selection, series, cycle, bin_days, source)
    hidden = selection.implied_columns
    print_rows(rows, CycleRow, row_format, when_empty=NO_HISTORY, not_in_table=hidden)
    if rows and all(row["relative_noise"] is None for row in rows):
        tell("There is no noise level, since it is measured on waveforms before each trigger.")


@commands.command()
def weather(
    start: Start = None,
    end: End = None,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="One station's.")] = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the stored weather in time order."""
    from pillan.cli.opening import reading
    from pillan.queries.paging import every_item
    from pillan.weather.queries import WeatherRow, weather_page

    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            every_item(partial(weather_page, connection, selection, station)),
            WeatherRow,
            row_format,
            when_empty="No weather matches. It comes from `pillan import weather`, or [weather].",
            not_in_table=["start", "end", *selection.implied_columns],
        )


@commands.command()
def correlate(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    family: Family = None,
    repeaters: Repeaters = False,
    without_matches: WithoutMatches = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Test whether the daily rate follows the weather, beyond the season that they share."""
    from pillan.cli.opening import reading
    from pillan.views.rates.correlations import CorrelationRow, correlation_rows
    from pillan.views.rates.history import Counted

    chosen = None if classes is None else parse_classes(classes)
    counted = Counted(chosen, family, repeaters, without_matches)
    with reading(config, volcano, start, end) as (connection, selection):
        rows = correlation_rows(connection, selection, counted)
    print_rows(rows, CorrelationRow, row_format, not_in_table=selection.implied_columns)
