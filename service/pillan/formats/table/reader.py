"""Find a table's header, separator and end, and collect the columns that are asked for."""

import re
import sys
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from pillan.formats.table.bad_rows import Parsed, parse_good_rows
from pillan.formats.table.footer import could_be_footer
from pillan.formats.table.headings import (
    ANY_HEADING,
    ColumnHeading,
    Fields,
    Named,
    is_unit_or_zone,
    match,
    parse_columns,
)
from pillan.formats.table.options import ReadOptions
from pillan.formats.table.rows import (
    MAX_COLUMNS,
    MAX_ROWS,
    SPACES,
    Row,
    is_workbook,
    sheets,
    split_lines,
    too_many_rows,
)
from pillan.formats.table.table import Column, Table
from pillan.formats.textfile import (
    BadLinesError,
    WrongKindError,
    line_count,
    lines_of,
    quoted,
    read_bytes,
)
from pillan.model.errors import InputError

MAX_TITLE_LINES = 100

Enough = Callable[[Container[str]], bool]

_SEPARATORS = "\t;,|"
_COMMENT = re.compile(r"#(?:\s|$)")
_NUMERIC = re.compile(r"[-+]?\d[-\d.,:/TZ +]*")
_RULE = re.compile(r"[-:+= ]*")
_LINES_IN_HEADER = 8  # a heading that is wrapped in a spreadsheet spans lines in its CSV


class NoHeaderError(WrongKindError):
    """No row names the fields that are needed."""


class _Header(NamedTuple):
    row: Row
    separator: str | None


class _Wanted(NamedTuple):
    fields: Fields
    named: Named
    enough: Enough
    needs: str


_Read = tuple[Table, dict[int, str]]
"""A table, and by line what is wrong with the rows that do not fit its header."""


def parse_table(
    path: Path,
    fields: Fields,
    enough: Enough,
    needs: str,
    options: ReadOptions,
    parse: Callable[[Table], Parsed],
    content: bytes | None = None,
) -> Parsed:
    """Read a table as `read_table` does and `parse` it, with --column and --skip-bad.

    All the rows that `parse` refuses are named together. It is called again after each refusal.
    `content` stands in for the file's own.
    """
    named = parse_columns(options.columns, fields)
    try:
        table, ragged = _read(path, _Wanted(fields, named, enough, needs), content)
    except NoHeaderError as error:
        raise WrongKindError(f"{error} Name a column with --column FIELD=HEADING.") from None
    if lacking := [heading for field, (heading, _) in named.items() if field not in table]:
        raise InputError(f"{path} has no column {quoted(lacking[0])}, which --column names.")
    return parse_good_rows(table, parse, ragged, skip_bad=options.skip_bad)


def read_table(path: Path, fields: Fields, enough: Enough, needs: str) -> Table:
    """Read the columns that fit `fields`; the others are ignored.

    The header is the row that names most fields, among those whose fields are `enough`. `needs`
    completes the sentence "it has no header that names ..." for when there is none.
    """
    table, ragged = _read(path, _Wanted(fields, {}, enough, needs), None)
    if ragged:
        raise BadLinesError(path, ragged)
    return table


def _read(path: Path, wanted: _Wanted, content: bytes | None) -> _Read:
    content = read_bytes(path) if content is None else content
    if is_workbook(path, content):
        return _read_workbook(path, content, wanted)
    if line_count(content) > 2 * MAX_ROWS:
        raise too_many_rows(path)
    lines = lines_of(path, content)
    top = list(islice(lines, MAX_TITLE_LINES + _LINES_IN_HEADER))
    # Spaces come last, since they also stand between the words of one heading.
    header = _best(_candidates(path, top, _SEPARATORS), wanted) or _best(
        _candidates(path, top, SPACES), wanted
    )
    if header is None or header.separator is None:
        raise _no_header(path, wanted, top)
    above = header.row.line - 1
    titles = [_loosely(path, line, header.separator) for line in top[:above]]
    rows = split_lines(path, chain(top[above:], lines), header.separator, header.row.line)
    return _collect(path, header, titles, islice(rows, 1, None), wanted)


def _read_workbook(path: Path, content: bytes, wanted: _Wanted) -> _Read:
    read = None
    first_lines: list[str] = []
    for name, rows in sheets(path, content):
        top = list(islice(rows, MAX_TITLE_LINES + 1))
        first_lines += [",".join(row.cells) for row in top[:5]]
        header = _best((_Header(row, None) for row in top), wanted)
        if header and read:
            read[0].note(f"Sheet {quoted(name)} was not read: save it as a file of its own.")
        elif header:
            titles = [row.cells for row in top[: header.row.line - 1]]
            read = _collect(path, header, titles, chain(top[header.row.line :], rows), wanted)
    if read is None:
        raise _no_header(path, wanted, first_lines)
    return read


def _no_header(path: Path, wanted: _Wanted, lines: list[str]) -> InputError:
    first = next((line.strip() for line in lines if line.strip(" \t\n,;")), None)
    if first is None:
        return WrongKindError(f"{path} is empty.")
    named = ", ".join(quoted(heading) for heading, _ in wanted.named.values())
    needs = f"{wanted.needs} (--column names {named})" if named else wanted.needs
    return NoHeaderError(f"{path} has no header that names {needs}: it begins {quoted(first)}.")


def _loosely(path: Path, line: str, separator: str) -> list[str]:
    try:
        return next(split_lines(path, [line], separator, 1)).cells
    except InputError:
        return [line.strip()]


def _candidates(path: Path, lines: list[str], separators: str) -> Iterator[_Header]:
    for index, line in enumerate(lines[: MAX_TITLE_LINES + 1]):
        # A line with no separator may head a single column, whose commas are decimal marks.
        for separator in [mark for mark in separators if mark in line or mark == separators[0]]:
            wrapped = lines[index : index + _LINES_IN_HEADER]
            try:
                yield _Header(next(split_lines(path, wrapped, separator, index + 1)), separator)
            except InputError:
                continue


def _best(candidates: Iterable[_Header], wanted: _Wanted) -> _Header | None:
    best, best_score = None, (False, 0, 0, 0)
    for candidate in candidates:
        cells = candidate.row.cells[: MAX_COLUMNS + 1]
        numeric = sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)
        if 2 * numeric > len(cells):
            continue
        found = match([ColumnHeading.parse(cell) for cell in cells], wanted.fields, wanted.named)
        # "Date, 2024-05-01" among the title lines names a field, but holds a value too.
        by_name = (found[field] for field in found if wanted.fields[field] != ANY_HEADING)
        named = len({position for columns in by_name for position, _ in columns if cells[position]})
        filled = sum(map(bool, cells))
        score = (2 * numeric < filled, named, len(cells), filled)
        if wanted.enough(found) and score > best_score:
            best, best_score = candidate, score
    return best


def _collect(
    path: Path, header: _Header, titles: list[list[str]], rows: Iterable[Row], wanted: _Wanted
) -> _Read:
    names = header.row.cells
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{path} has more columns than the limit of {MAX_COLUMNS:,}.")
    if header.separator == SPACES and names[0] == "#":
        names = names[1:]
    footer: list[Row] = []
    body = _without_remarks(rows, names, footer)
    first = list(islice(body, 1))
    if first and len(names) > 1 and all(is_unit_or_zone(c) for c in first[0].cells if c):
        units = chain((cell.strip("()[] -") for cell in first.pop().cells), [""] * len(names))
        names = [
            f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)
        ]
    headings = [ColumnHeading.parse(name) for name in names]
    found = match(headings, wanted.fields, wanted.named)
    cells: dict[int, list[str]] = {at: [] for columns in found.values() for at, _ in columns}
    lines, ragged = _fill(path, header, len(names), chain(first, body), cells)
    columns = {
        field: [Column(headings[at], unit, cells[at]) for at, unit in places]
        for field, places in found.items()
    }
    table = Table(path, columns, lines, names, titles, header.separator)
    if footer:
        table.note(f"The text from line {footer[0].line} on was taken as a footer.")
    table = table.without(ragged) if ragged else table
    return table, ragged


def _without_remarks(rows: Iterable[Row], names: list[str], footer: list[Row]) -> Iterator[Row]:
    """Yield the rows of data, and leave in `footer` the remarks that no data follows."""
    set_apart = False
    for row in rows:
        # Nearly every row is full and begins with a number, and telling remarks takes time.
        if not footer and len(row.cells) > 1 and row.cells[0][:1].isdigit() and row.cells[1]:
            set_apart = False
            if row.cells != names:
                yield row
            continue
        lead = next((cell for cell in row.cells if cell), "")
        if not lead:
            set_apart = True
        elif (
            row.cells == names
            or _COMMENT.match(lead)
            or ("---" in lead and all(_RULE.fullmatch(cell) for cell in row.cells))
        ):
            continue
        elif len(footer) < MAX_TITLE_LINES and could_be_footer(row.cells, len(names), set_apart):
            footer.append(row)
            set_apart = True
        else:
            yield from footer
            footer.clear()
            set_apart = False
            yield row


def _fill(
    path: Path, header: _Header, width: int, rows: Iterable[Row], columns: dict[int, list[str]]
) -> tuple[list[int], dict[int, str]]:
    """Append each row's cells to `columns`. Return the rows' lines, and those that are ragged."""
    lines: list[int] = []
    ragged: dict[int, str] = {}
    short: dict[int, str] = {}
    needed = max(columns) + 1
    for line, cells in rows:
        # A workbook's cells cannot slip sideways, so remarks beside its table do no harm.
        if header.separator and any(cells[width:]):
            ragged[line] = _ragged(len(cells), width)
        if len(cells) < needed:
            short[line] = sys.intern(_ragged(len(cells), width))
            cells = cells + [""] * (needed - len(cells))
        for position, column in columns.items():
            column.append(sys.intern(cells[position]))
        lines.append(line)
        if len(lines) > MAX_ROWS:
            raise too_many_rows(path)
    if not lines:
        raise InputError(f"{path} has a header on line {header.row.line} but no rows below it.")
    # Some writers drop the empty cells at the end of every row. A few short rows are damaged.
    if short and header.separator and len(short) <= max(1, len(lines) // 10):
        ragged |= short
    return lines, ragged


def _ragged(count: int, width: int) -> str:
    return f"it has {count} cell{'s' * (count > 1)}, and the header {width}"
