"""`pillan backtest`: the alerts of the stored history, their scores and their plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, printable, tell
from pillan.cli.pictures import write_plot
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError
from pillan.plots.files import check_figure_file

if TYPE_CHECKING:
    from pillan.alerts.backtest_queries import Backtest

commands = typer.Typer()

_NOT_IN_TABLE = (
    *("observed", "expected", "escalated", "message", "note"),
    *("warning_at", "critical_at", "causes"),
)


@commands.command()
def backtest(
    start: Start = None,
    end: End = None,
    classes: Annotated[
        str | None,
        typer.Option(
            "--class", metavar="CLASS", help="Judge only this rate. By default, every rule."
        ),
    ] = None,
    summary: Annotated[
        bool,
        typer.Option("--summary", help="Score the alerts against known unrest and a fixed rule."),
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw them: a .png, .pdf or .svg.")
    ] = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the alerts that the stored history would have raised. Nothing is sent or stored."""
    if plot:
        check_figure_file(plot)
    from pillan.alerts.backtest_queries import (
        Backtest,
        BacktestRow,
        amplitude_ratios,
        backtest_rows,
        histories_to_judge,
    )
    from pillan.cli.opening import reading
    from pillan.views.rates.history import NO_HISTORY

    chosen = None if classes is None else parse_classes(classes)
    with reading(config, volcano, start, end) as (connection, selection):
        drawn = selection.only_volcano if plot else None
        histories = histories_to_judge(connection, selection)
        if drawn and not histories:
            raise InputError(NO_HISTORY)
        amplitude = drawn and amplitude_ratios(connection, *histories[0])
    runs = [Backtest.run(*each, selection.span, chosen) for each in histories]
    if plot and amplitude:
        from pillan.alerts.plots import backtest_figure

        [run] = runs
        figure = backtest_figure(run.volcano.title, run.history, run.scores, chosen, amplitude)
        write_plot(figure, plot)
    if summary:
        _print_summary(runs, row_format)
    else:
        print_rows(
            backtest_rows(runs),
            BacktestRow,
            row_format,
            when_empty="No alert would have opened." if runs else "",
            not_in_table=[*_NOT_IN_TABLE, *selection.implied_columns],
        )
    if not runs:
        tell(NO_HISTORY)


def _print_summary(runs: Sequence["Backtest"], row_format: RowFormat) -> None:
    from pillan.alerts import scoreboard_queries

    summaries = [scoreboard_queries.summary_rows(each.volcano.id, each.scores) for each in runs]
    if row_format is RowFormat.TABLE:
        for place, (run, rows) in enumerate(zip(runs, summaries, strict=True)):
            typer.echo("\n" * bool(place) + printable(run.volcano.title))
            print_rows(
                scoreboard_queries.figure_lines(rows), scoreboard_queries.FigureLine, row_format
            )
            if leads := list(scoreboard_queries.lead_lines(rows)):
                typer.echo()
                print_rows(leads, scoreboard_queries.LeadLine, row_format)
    else:
        print_rows(
            (row for rows in summaries for row in rows), scoreboard_queries.SummaryRow, row_format
        )
    for run in runs:
        if not run.history.unrest:
            tell(
                f"No unrest is known at {run.volcano.title}, so every alert counts as false. "
                "`pillan import unrest` names it."
            )
