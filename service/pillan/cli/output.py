"""Rows on standard output, and messages on standard error."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice

import typer

from pillan.cli.options import RowFormat
from pillan.formats.csv_cells import cell_text, csv_cell

Row = Mapping[str, object]

NOTHING = "Nothing matches."

# A table takes its column widths from this many rows, and streams the rest.
_MEASURED_ROWS = 10_000


def say(message: str) -> None:
    typer.echo(printable(message))


def tell(message: str) -> None:
    typer.echo(printable(message), err=True)


def printable(text: str) -> str:
    """Escape what would move a terminal's cursor or start a line of its own."""
    return text if text.isprintable() else "".join(_escaped(each) for each in text)


def _escaped(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def print_rows(
    rows: Iterable[Row],
    row_type: type,
    row_format: RowFormat,
    *,
    when_empty: str = NOTHING,
    not_in_table: Sequence[str] = (),
) -> None:
    """Print rows of the TypedDict `row_type`, in bounded memory."""
    # A listing that fails should do so before anything is printed.
    rest = iter(rows)
    head = list(islice(rest, _MEASURED_ROWS))
    columns = list(row_type.__annotations__)
    if row_format is RowFormat.JSON:
        _print_json(chain(head, rest))
    elif row_format is RowFormat.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([csv_cell(row[name]) for name in columns] for row in chain(head, rest))
    elif head:
        _print_table(head, rest, [name for name in columns if name not in not_in_table])
    elif when_empty:
        tell(when_empty)


def print_xml(pieces: Iterable[str]) -> None:
    """Print it in ASCII, so that it is the UTF-8 that it declares whatever the locale is."""
    rest = iter(pieces)
    # A listing that fails should do so before anything is printed.
    for piece in chain(list(islice(rest, 2)), rest):
        sys.stdout.write(piece.encode("ascii", "xmlcharrefreplace").decode())


def _print_json(rows: Iterable[Row]) -> None:
    separator = "["
    for row in rows:
        sys.stdout.write(f"{separator}\n{json.dumps(row)}")
        separator = ","
    sys.stdout.write("[]\n" if separator == "[" else "\n]\n")


def _print_table(head: list[Row], rest: Iterable[Row], columns: list[str]) -> None:
    if len(head) < _MEASURED_ROWS:
        columns = [name for name in columns if any(row[name] is not None for row in head)]
    widths = [max(len(name), *(len(_shown(row[name])) for row in head)) for name in columns]
    aligns = [
        ">" if any(type(row[name]) in (int, float) for row in head) else "<" for name in columns
    ]
    lines = ([_shown(row[name]) for name in columns] for row in chain(head, rest))
    for cells in chain([columns], lines):
        parts = zip(cells, aligns, widths, strict=True)
        line = "  ".join(f"{cell:{align}{width}}" for cell, align, width in parts)
        sys.stdout.write(line.rstrip() + "\n")


def _shown(value: object) -> str:
    if isinstance(value, float) and abs(value) >= 1e9:
        return f"{value:.3e}"
    return "-" if value is None else printable(cell_text(value))
