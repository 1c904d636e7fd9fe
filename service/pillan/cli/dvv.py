"""`pillan dvv`: the values, pairs, clocks and weather, with plots and export."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, printable, tell
from pillan.files.writing import writing
from pillan.model.errors import InputError
from pillan.model.noise import NETWORK, Value
from pillan.model.wording import counted
from pillan.plots.files import check_figure_file, save_figure

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from pillan.dvv.queries import DvvRow
    from pillan.queries.selection import Selection
    from pillan.settings.project import Volcano

commands = typer.Typer()
group = typer.Typer(help="List the daily velocity change, or plot and export it.")
commands.add_typer(group, name="dvv")

PairName = Annotated[
    str | None, typer.Option("--pair", metavar="NAME", help="As YA.UV05-YA.UV06, or network.")
]

_NONE = "There is no dv/v here: it needs a processed day, or `pillan import correlations`."


@group.callback(invoke_without_command=True)
def _list_by_default(
    context: typer.Context,
    start: Start = None,
    end: End = None,
    pair: PairName = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    if context.invoked_subcommand is not None:
        is_own_config = config and not context.find_root().params.get("config")
        if start or end or pair or volcano or is_own_config or row_format is not RowFormat.TABLE:
            raise InputError(f"Put the options after `{context.invoked_subcommand}`.")
        return
    from pillan.cli.opening import reading
    from pillan.dvv.queries import DvvRow

    with reading(config, volcano, start, end) as (connection, selection):
        rows, implied = _rows(connection, selection, pair), selection.implied_columns
        print_rows(rows, DvvRow, row_format, when_empty=_NONE, not_in_table=implied)


@group.command()
def pairs(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List each pair's days and reference period, and why any value is missing."""
    from pillan.dvv.queries import PairRow, pair_rows

    with _reading_stored(config, volcano, start, end) as (connection, selection):
        rows, implied = pair_rows(connection, selection), selection.implied_columns
        print_rows(rows, PairRow, row_format, when_empty=_NONE, not_in_table=implied)


@group.command()
def clocks(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List how far each station's time stamps run ahead, against the reference period."""
    from pillan.dvv.queries import ClockRow, clock_rows

    nothing = "No day has accepted pairs that link three stations."
    with _reading_stored(config, volcano, start, end) as (connection, selection):
        rows, implied = clock_rows(connection, selection), selection.implied_columns
        print_rows(rows, ClockRow, row_format, when_empty=nothing, not_in_table=implied)


@group.command()
def weather(
    start: Start = None,
    end: End = None,
    pair: PairName = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Correlate dv/v with the weather, beyond the season that they share."""
    from pillan.dvv.queries import DvvWeatherRow, weather_rows

    with _reading_stored(config, volcano, start, end) as (connection, selection):
        rows, implied = weather_rows(connection, selection, pair), selection.implied_columns
        print_rows(rows, DvvWeatherRow, row_format, not_in_table=implied)


@group.command()
def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .png, .pdf or .svg to write.")],
    matrix: Annotated[
        bool, typer.Option("--matrix", help="One pair's daily functions less their mean.")
    ] = False,
    start: Start = None,
    end: End = None,
    pair: PairName = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Plot the series with their errors, or the matrix."""
    check_figure_file(file)
    from pillan.cli.opening import reading
    from pillan.dvv.plots import matrix_figure, series_figure
    from pillan.dvv.queries import stored_pair
    from pillan.dvv.storage import read_pairs, read_values

    with reading(config, volcano, start, end) as (connection, selection):
        chosen, name = selection.only_volcano, stored_pair(connection, selection, pair)
        own = [each for each in read_pairs(connection, chosen.id) if name in (None, each.name)]
        if not own:
            raise InputError(_NONE)
        if matrix:
            if len(own := [each for each in own if each.name != NETWORK]) != 1:
                raise InputError("The matrix is of one pair: name it with --pair.")
            figure = matrix_figure(connection, chosen, own[0], selection.span)
        else:
            values = _trial(connection, chosen, selection, name)
            if values is None:
                values = {
                    e.name: read_values(connection, chosen.id, e.name, selection.span) for e in own
                }
            figure = series_figure(chosen.title, values)
    save_figure(figure, file)
    typer.echo(printable(f"Wrote {file}."))


@group.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Made if it is not there.")],
    start: Start = None,
    end: End = None,
    pair: PairName = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Write the functions as SAC files with a table of them, and the series as dvv.csv."""
    from pillan.cli.opening import reading
    from pillan.dvv.import_export import FUNCTIONS_TABLE, export_functions
    from pillan.dvv.queries import DvvRow, stored_pair
    from pillan.dvv.storage import read_pairs

    with reading(config, volcano, start, end) as (connection, selection):
        chosen, name = selection.only_volcano, stored_pair(connection, selection, pair)
        own = [each for each in read_pairs(connection, chosen.id) if name in (None, each.name)]
        if not own:
            raise InputError(_NONE)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            count = export_functions(connection, own, selection.span, folder)
            with (folder / "dvv.csv").open("w", encoding="utf-8") as file, redirect_stdout(file):
                print_rows(_rows(connection, selection, pair), DvvRow, RowFormat.CSV)
    written = f"{counted(count, 'function')}, {FUNCTIONS_TABLE} and dvv.csv"
    typer.echo(printable(f"Wrote {written} to {folder}."))


def _rows(connection: "Connection", selection: "Selection", pair: str | None) -> Iterable["DvvRow"]:
    from pillan.dvv.queries import dvv_page, dvv_row, stored_pair
    from pillan.queries.paging import every_item

    name = stored_pair(connection, selection, pair)
    for volcano in selection.volcanoes:
        if (values := _trial(connection, volcano, selection, name)) is not None:
            rows = [dvv_row(volcano.id, own, each) for own in values for each in values[own]]
            yield from sorted(rows, key=lambda each: each["date"])
        else:
            own = selection._replace(volcanoes=(volcano,))
            yield from every_item(partial(dvv_page, connection, own, name))


def _trial(
    connection: "Connection", volcano: "Volcano", selection: "Selection", pair: str | None
) -> dict[str, list[Value]] | None:
    """Measure anew if the settings have changed, and say why any values are missing."""
    from pillan.dvv.storage import read_pairs
    from pillan.model.noise import problem_sentences

    values, span = None, selection.span
    problems = {each.name: each.basis.problem for each in read_pairs(connection, volcano.id)}
    if _is_stale(connection, volcano):
        from pillan.dvv.trial import trial_values

        tell("Measured with the present settings. `pillan jobs` stores these values.")
        every, problems = trial_values(connection, volcano)
        values = {
            name: [each for each in own if span.start_ns <= each.day_ns < span.end_ns]
            for name, own in every.items()
            if pair in (None, name)
        }
    for sentence in problem_sentences(problems):
        tell(sentence)
    return values


def _is_stale(connection: "Connection", volcano: "Volcano") -> bool:
    from pillan.dvv.storage import read_pairs

    pairs, settings = read_pairs(connection, volcano.id), volcano.settings.dvv
    return any(each.settings != settings.shaping(each.name) for each in pairs)


@contextmanager
def _reading_stored(
    config: Path | None, volcano_id: str | None, start: str | None, end: str | None
) -> Iterator[tuple["Connection", "Selection"]]:
    from pillan.cli.opening import reading

    with reading(config, volcano_id, start, end) as (connection, selection):
        if any(_is_stale(connection, each) for each in selection.volcanoes):
            tell("These values were measured with other settings: run `pillan jobs`.")
        yield connection, selection
