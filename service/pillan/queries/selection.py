"""Which volcanoes and times a listing is asked for."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Table

from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import format_time, parse_time
from pillan.settings.project import Project, Volcano
from pillan.store.conditions import within
from pillan.store.span_sets import ALWAYS


class Selection(NamedTuple):
    volcanoes: tuple[Volcano, ...]
    span: Span = ALWAYS

    @classmethod
    def parse(
        cls,
        project: Project,
        volcano_id: str | None = None,
        start: str | None = None,
        end: str | None = None,
    ) -> "Selection":
        return cls(project.select(volcano_id), parse_span(start, end))

    @property
    def volcano_ids(self) -> list[str]:
        return [volcano.id for volcano in self.volcanoes]

    def conditions(self, table: Table) -> tuple[ColumnElement[bool], ...]:
        """Choose the rows of a table by their `volcano` and `time`."""
        return table.c.volcano.in_(self.volcano_ids), *within(table.c.time, self.span)

    @property
    def only_volcano(self) -> Volcano:
        if len(self.volcanoes) > 1:
            names = ", ".join(self.volcano_ids)
            raise InputError(f"There are several volcanoes: name one of {names}.")
        return self.volcanoes[0]

    @property
    def implied_columns(self) -> list[str]:
        """Those that a table for people can leave out."""
        return ["volcano"] if len(self.volcanoes) == 1 else []


def parse_span(start: str | None, end: str | None) -> Span:
    """Read a start, which is included, and an end, which is not. Either may be open."""
    span = Span(
        ALWAYS.start_ns if start is None else parse_time(start),
        ALWAYS.end_ns if end is None else parse_time(end),
    )
    if span.duration_ns <= 0:
        raise InputError(f"The start, {start}, is not before the end, {end}.")
    return span


def time_or_null(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns)
