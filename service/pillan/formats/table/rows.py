"""Rows of text cells, from delimited text or a workbook."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from pillan.formats.table.workbook_limits import check_workbook
from pillan.formats.textfile import bad_line
from pillan.model.errors import InputError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
_SPARE_ROWS = 200  # for titles and a footer

SPACES = " "
"""The separator of a table whose columns are aligned with runs of spaces."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path} has more rows than the limit of {MAX_ROWS:,}: split it.")


def split_lines(path: Path, lines: Iterable[str], separator: str, first_line: int) -> Iterator[Row]:
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    # Strict, or a stray quote would swallow the rows after it in silence.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = first_line + reader.line_num
    except csv.Error:
        raise bad_line(path, line, "a quotation mark is not closed, or text follows it") from None


def is_workbook(path: Path, content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel workbook: save it as xlsx or CSV.")
    return content.startswith(b"PK\x03\x04")


def sheets(path: Path, content: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    """Yield the name and the rows of each visible sheet."""
    import openpyxl

    try:
        check_workbook(content, MAX_ROWS, _SPARE_ROWS)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError as error:
        raise InputError(f"{path} {error}: split it, or save it as CSV.") from None
    except Exception:  # openpyxl lets the errors of zip, XML and its own checks through
        raise _damaged(path) from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _sheet_rows(path, sheet)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is not an xlsx workbook, or is damaged: save it as xlsx or CSV.")


def _sheet_rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers declare a size that leaves rows out
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if line > 2 * MAX_ROWS:
                raise too_many_rows(path)
            yield Row(line, [_text(value) for value in values[: MAX_COLUMNS + 1]])
    except InputError:
        raise
    except Exception:
        raise _damaged(path) from None


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime():
            return value.isoformat().removesuffix("T00:00:00")
        case date() | time():
            return value.isoformat()
        case timedelta():
            return str(value).replace("1 day, 0:", "24:")
        case float():
            # A fourth decimal keeps 1.234 from looking like a thousand and more.
            text = repr(value).removesuffix(".0")
            return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return str(value).strip()
