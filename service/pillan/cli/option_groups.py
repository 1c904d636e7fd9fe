"""Options that travel together, each group as one parameter of a command."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVarTuple

import typer

from pillan.cli.opening import opened
from pillan.cli.options import Config, End, Format, RowFormat, Scheduler, Start, VolcanoId, Workers
from pillan.cli.output import NOTHING, print_rows
from pillan.cli.pictures import write_plot
from pillan.model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from sqlalchemy import Connection

    from pillan.jobs.pools import Pool
    from pillan.model.spans import Span
    from pillan.queries.listing import Listing
    from pillan.queries.selection import Selection
    from pillan.runtime.project_store import ProjectStore

Filters = TypeVarTuple("Filters")

# A command's help ends with the options that most commands have.
_LAST = ("column", "skip_bad", "row_format", "volcano", "config", "scheduler", "workers")


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a dataclass, as options of their own."""
    groups: dict[str, Any] = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            shown += inspect.signature(parameter.annotation).parameters.values()
        else:
            shown.append(parameter)
    shown.sort(key=lambda each: _LAST.index(each.name) if each.name in _LAST else -1)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(*(given.pop(each.name) for each in fields(group)))
        command(**given)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in shown])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in shown}
    return run


@dataclass(frozen=True)
class SpanOptions:
    """The options of a command that works on a span of time."""

    start: Start = None
    end: End = None
    volcano: VolcanoId = None
    config: Config = None

    @property
    def span(self) -> "Span":
        from pillan.queries.selection import parse_span

        return parse_span(self.start, self.end)

    def opened(self) -> "ProjectStore":
        return opened(self.config, self.volcano)

    @contextmanager
    def reading(self) -> Iterator[tuple["Connection", "Selection"]]:
        with self.opened() as store, store.reading(self.start, self.end) as read:
            yield read


@dataclass(frozen=True)
class PoolOptions:
    scheduler: Scheduler = None
    workers: Workers = None

    def opened(self) -> AbstractContextManager["Pool"]:
        from pillan.jobs.pools import open_pool

        return open_pool(self.scheduler, self.workers)


@dataclass(frozen=True)
class RowOptions(SpanOptions):
    """The options of a command that prints rows for a span."""

    row_format: Format = RowFormat.TABLE

    def print_listing(
        self,
        listing: "Listing[Mapping[str, object]]",
        when_empty: str | Callable[["Connection", "Selection"], str] = NOTHING,
        hidden: Sequence[str] = (),
    ) -> None:
        """`hidden` names the columns that a table leaves out."""
        with self.reading() as (connection, selection):
            rows = listing.rows(connection, selection)
            why = when_empty if isinstance(when_empty, str) else when_empty(connection, selection)
            self.print_rows(rows, listing.row_type, why, [*hidden, *selection.implied_columns])

    def draw(
        self,
        file: Path,
        figure: Callable[["Connection", "Selection", *Filters], "Figure"],
        *filters: *Filters,
    ) -> bool:
        """Write the figure, and tell whether that is all: it takes the place of a table."""
        with self.reading() as (connection, selection):
            write_plot(figure(connection, selection, *filters), file)
        return self.row_format == RowFormat.TABLE

    def print_rows(
        self,
        rows: Iterable[Mapping[str, object]],
        row_type: type,
        when_empty: str = NOTHING,
        hidden: Sequence[str] = (),
    ) -> None:
        print_rows(rows, row_type, self.row_format, when_empty=when_empty, not_in_table=hidden)

    def refuse_before_subcommand(self, context: typer.Context, *others: object) -> None:
        """A group's own options would be passed over in silence."""
        own = replace(self, config=None) if context.find_root().params.get("config") else self
        if own != RowOptions() or any(others):
            raise InputError(f"Put the options after `{context.invoked_subcommand}`.")
