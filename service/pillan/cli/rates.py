"""`pillan rates`, `cycles`, `weather` and `correlate`."""

from typing import Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes, Source
from pillan.cli.output import tell
from pillan.cli.pictures import Plot
from pillan.model.classes import classes_or_none
from pillan.model.cycle import Cycle

commands = typer.Typer()

EachClass = Annotated[
    str | None,
    typer.Option("--class", metavar="CLASS", help="`all` by default. A comma list gives each."),
]
Family = Annotated[int | None, typer.Option("--family", metavar="ID", help="One family's events.")]
Repeaters = Annotated[bool, typer.Option("--repeaters", help="The members of any family.")]
WithoutMatches = Annotated[
    bool, typer.Option("--without-matches", help="Leave out events that only a template found.")
]
MinDepth = Annotated[float | None, typer.Option(metavar="KM", help="Located this deep or deeper.")]
MaxDepth = Annotated[float | None, typer.Option(metavar="KM", help="Located above this depth.")]
DeepLp = Annotated[bool, typer.Option("--deep-lp", help="LP events from location.deep_km down.")]


@commands.command()
@with_groups
def rates(
    asked: RowOptions,
    width: Annotated[str, typer.Option("--bin", metavar="1h|3h|1d", help="In UTC.")] = "1d",
    classes: EachClass = None,
    family: Family = None,
    repeaters: Repeaters = False,
    without_matches: WithoutMatches = False,
    min_depth_km: MinDepth = None,
    max_depth_km: MaxDepth = None,
    deep_lp: DeepLp = False,
    plot: Plot = None,
) -> None:
    """Count events in bins, each with its exposure, its forecast and its normal range."""
    from pillan.views.rates.history import Counted, each_named, why_no_rate
    from pillan.views.rates.queries import parse_bin, rate_listing

    counted = Counted(None, family, repeaters, without_matches, min_depth_km, max_depth_km, deep_lp)
    series, width_ns = each_named(classes, counted), parse_bin(width)
    if plot:
        from pillan.views.rates.plots import rates_figure

        if asked.draw(plot, rates_figure, series, width_ns):
            return
    asked.print_listing(rate_listing(series, width_ns), why_no_rate, ["end"])


@commands.command()
@with_groups
def cycles(
    asked: RowOptions,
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
) -> None:
    """Give the rate by hour of the local day beside the noise level, or by day of the year."""
    from pillan.views.rates.cycles import CycleRow, cycle_rows
    from pillan.views.rates.history import Counted, each_named, why_no_rate

    series = each_named(classes, Counted(None, family, repeaters, without_matches))
    if plot:
        from pillan.views.rates.plots import cycles_figure

        if asked.draw(plot, cycles_figure, series, cycle, bin_days, source):
            return
    with asked.reading() as (connection, selection):
        rows = cycle_rows(connection, selection, series, cycle, bin_days, source)
        why = why_no_rate(connection, selection)
    asked.print_rows(rows, CycleRow, why, selection.implied_columns)
    if rows and all(row["relative_noise"] is None for row in rows):
        tell("There is no noise level, since it is measured on waveforms before each trigger.")


@commands.command()
@with_groups
def weather(
    asked: RowOptions,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="One station's.")] = None,
) -> None:
    """List the stored weather in time order."""
    from pillan.queries.listing import paged
    from pillan.weather.queries import weather_page

    empty = "No weather matches. It comes from `pillan import weather`, or [weather]."
    asked.print_listing(paged(weather_page, station), empty, ["start", "end"])


@commands.command()
@with_groups
def correlate(
    asked: RowOptions,
    classes: Classes = None,
    family: Family = None,
    repeaters: Repeaters = False,
    without_matches: WithoutMatches = False,
) -> None:
    """Test whether the daily rate follows the weather, beyond the season that they share."""
    from pillan.queries.listing import whole
    from pillan.views.rates.correlations import correlation_rows
    from pillan.views.rates.history import Counted

    counted = Counted(classes_or_none(classes), family, repeaters, without_matches)
    asked.print_listing(whole(correlation_rows, counted))
