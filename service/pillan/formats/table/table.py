"""A table that has been read: the columns that were asked for, as text."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import TypeVar

from pillan.formats.table.headings import ColumnHeading
from pillan.formats.textfile import BadLinesError, bad_line, quoted
from pillan.model.errors import InputError
from pillan.model.wording import some

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "#n/d", "nan", "nat", "null"}
    | {"none", "s/d", "s/i", "n/d", "sin dato", "sin datos", "\\n"}
)
"""Ways to write that a value is unknown, in lower case."""

Value = TypeVar("Value")

_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def clean_text(text: str) -> str:
    """Return the text on one line, with composed accents and no control characters."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", _CONTROL.sub("", text)).split())


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    heading: ColumnHeading
    unit: str | None
    cells: list[str]

    @property
    def name(self) -> str:
        """The heading without its unit, in lower case and with no spaces."""
        readings = self.heading.readings  # none has the unit if it was taken from the cells
        return next((name for name, unit in readings if unit == self.unit), readings[0][0])

    @property
    def is_empty(self) -> bool:
        return all(cell.lower() in MISSING for cell in self.cells)


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    path: Path
    columns: dict[str, list[Column]]
    """Every column that fits each field, best first."""
    lines: list[int]
    """The line in the file of each row."""
    headings: list[str]
    titles: list[list[str]]
    """The rows above the header."""
    separator: str | None
    """None in a workbook."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out, for the import's report."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def column(self, name: str) -> Column | None:
        """Return the field's best column that holds a value, or failing that an empty one."""
        columns = self.columns.get(name, [])
        return next((c for c in columns if not c.is_empty), columns[0] if columns else None)

    def texts(self, name: str) -> list[str]:
        """Return a field's cells; all are empty if it has no column."""
        column = self.column(name)
        return [clean_text(cell) for cell in column.cells] if column else [""] * len(self)

    def without(self, lines: Collection[int]) -> "Table":
        """Return a copy that lacks the rows of these lines."""
        kept = [line not in lines for line in self.lines]
        # Fields that share a column go on sharing its cells, which is how they are matched.
        cells = {
            id(each.cells): list(compress(each.cells, kept)) if lines else each.cells
            for group in self.columns.values()
            for each in group
        }
        columns = {
            name: [replace(each, cells=cells[id(each.cells)]) for each in group]
            for name, group in self.columns.items()
        }
        return replace(
            self, columns=columns, lines=list(compress(self.lines, kept)), notes=[*self.notes]
        )

    def each_row(
        self, read: Callable[[int], Value], rows: Iterable[int] | None = None
    ) -> list[Value]:
        """Return what `read` gives for each row, or refuse together all the rows that it does."""
        values, causes = [], dict[int, str]()
        for row in range(len(self)) if rows is None else rows:
            try:
                values.append(read(row))
            except BadLinesError as error:
                own = error.causes if error.path == self.path else {self.lines[row]: str(error)}
                causes |= own
            except InputError as error:
                causes[self.lines[row]] = str(error).rstrip(".")
        if causes:
            raise BadLinesError(self.path, causes)
        return values

    def unclear(self, row: int, cause: str) -> InputError:
        """A row shows that the whole table is ambiguous, so that skipping it would not help."""
        return InputError(str(self.bad_row(row, cause)))

    def bad_row(self, row: int, cause: str) -> BadLinesError:
        return bad_line(self.path, self.lines[row], cause.rstrip("."))

    def bad_cell(self, row: int, column: Column, cause: str) -> BadLinesError:
        cell, heading = quoted(column.cells[row]), quoted(column.heading.text)
        return self.bad_row(row, f"{cell} in column {heading} {cause}")

    def note_unread(self) -> None:
        """Name the columns that fit no field, so that a misnamed one is not lost in silence."""
        read = {column.heading.text for group in self.columns.values() for column in group}
        if unread := [quoted(name) for name in self.headings if name and name not in read]:
            self.note(f"Columns not read: {some(unread, 12)}.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
