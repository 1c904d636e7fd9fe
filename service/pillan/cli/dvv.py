"""`pillan dvv`: the values, pairs, clocks and weather, with plots and export."""

from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.option_groups import RowOptions, SpanOptions, with_groups
from pillan.cli.options import RowFormat
from pillan.cli.output import print_rows, say, tell
from pillan.files.writing import writing
from pillan.model.wording import counted
from pillan.plots.files import check_figure_file, save_figure

commands = typer.Typer()
group = typer.Typer(help="List the daily velocity change, or plot and export it.")
commands.add_typer(group, name="dvv")

PairName = Annotated[
    str | None, typer.Option("--pair", metavar="NAME", help="As YA.UV05-YA.UV06, or network.")
]


@group.callback(invoke_without_command=True)
@with_groups
def _list_by_default(context: typer.Context, asked: RowOptions, pair: PairName = None) -> None:
    if context.invoked_subcommand is not None:
        asked.refuse_before_subcommand(context, pair)
        return
    from pillan.dvv.current import NO_DVV, current_rows
    from pillan.queries.listing import whole

    asked.print_listing(whole(current_rows, pair, tell), NO_DVV)


@group.command()
@with_groups
def pairs(asked: RowOptions) -> None:
    """List each pair's days and reference period, and why any value is missing."""
    from pillan.dvv.current import NO_DVV, as_stored
    from pillan.dvv.queries import pair_rows
    from pillan.queries.listing import whole

    asked.print_listing(as_stored(whole(pair_rows), tell), NO_DVV)


@group.command()
@with_groups
def clocks(asked: RowOptions) -> None:
    """List how far each station's time stamps run ahead, against the reference period."""
    from pillan.dvv.current import as_stored
    from pillan.dvv.queries import clock_rows
    from pillan.queries.listing import whole

    nothing = "No day has accepted pairs that link three stations."
    asked.print_listing(as_stored(whole(clock_rows), tell), nothing)


@group.command()
@with_groups
def weather(asked: RowOptions, pair: PairName = None) -> None:
    """Correlate dv/v with the weather, beyond the season that they share."""
    from pillan.dvv.current import as_stored
    from pillan.dvv.queries import weather_rows
    from pillan.queries.listing import whole

    asked.print_listing(as_stored(whole(weather_rows, pair), tell))


@group.command()
@with_groups
def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .png, .pdf or .svg to write.")],
    matrix: Annotated[
        bool, typer.Option("--matrix", help="One pair's daily functions less their mean.")
    ] = False,
    *,
    asked: SpanOptions,
    pair: PairName = None,
) -> None:
    """Plot the series with their errors, or the matrix."""
    check_figure_file(file)
    from pillan.dvv.plots import dvv_figure

    with asked.reading() as (connection, selection):
        figure = dvv_figure(connection, selection, pair, matrix, tell)
    save_figure(figure, file)
    say(f"Wrote {file}.")


@group.command()
@with_groups
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Made if it is not there.")],
    *,
    asked: SpanOptions,
    pair: PairName = None,
) -> None:
    """Write the functions as SAC files with a table of them, and the series as dvv.csv."""
    from pillan.dvv.current import chosen_pairs, current_rows
    from pillan.dvv.import_export import FUNCTIONS_TABLE, export_functions
    from pillan.dvv.queries import DvvRow

    with asked.reading() as (connection, selection):
        own = chosen_pairs(connection, selection, pair)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            count = export_functions(connection, own, selection.span, folder)
            with (folder / "dvv.csv").open("w", encoding="utf-8") as file, redirect_stdout(file):
                print_rows(current_rows(connection, selection, pair, tell), DvvRow, RowFormat.CSV)
    say(f"Wrote {counted(count, 'function')}, {FUNCTIONS_TABLE} and dvv.csv to {folder}.")
