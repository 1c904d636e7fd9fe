"""`pillan backtest`: the alerts of the stored history, their scores and their plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import RowFormat
from pillan.cli.output import print_rows, printable, tell
from pillan.cli.pictures import write_plot
from pillan.model.classes import classes_or_none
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
@with_groups
def backtest(
    asked: RowOptions,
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
) -> None:
    """List the alerts that the stored history would have raised. Nothing is sent or stored."""
    if plot:
        check_figure_file(plot)
    from pillan.alerts.backtest_queries import BacktestRow, backtest_rows, run_backtests
    from pillan.views.rates.history import NO_HISTORY

    chosen = classes_or_none(classes)
    with asked.reading() as (connection, selection):
        drawn = selection.only_volcano if plot else None
        runs = run_backtests(connection, selection, chosen)
        if drawn and not runs:
            raise InputError(NO_HISTORY)
        if plot:
            from pillan.alerts.plots import run_figure

            write_plot(run_figure(connection, runs[0]), plot)
    if summary:
        _print_summary(runs, asked.row_format)
    else:
        empty = "No alert would have opened." if runs else ""
        hidden = [*_NOT_IN_TABLE, *selection.implied_columns]
        asked.print_rows(backtest_rows(runs), BacktestRow, empty, hidden)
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
