"""What every import says when it is done."""

import time
from collections.abc import Iterable

import typer

from pillan.cli.output import printable
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import counted

_HOLES_NAMED = 8


def print_holes(holes: list[Span], lacking: str) -> None:
    """Name the longest of the gaps that an import left out of the exposure."""
    holes = [each for each in holes if each.duration_ns >= DAY_NS]
    longest = sorted(sorted(holes, key=lambda each: -each.duration_ns)[:_HOLES_NAMED])
    named = [f"{format_time(start)[:10]} to {format_time(end)[:10]}" for start, end in longest]
    if shorter := len(holes) - len(longest):
        named.append(f"and {shorter:,} shorter")
    if holes:
        days = counted(round(sum(each.duration_ns for each in holes) / DAY_NS), "day")
        typer.echo(
            f"Taken as not recorded, since the rate around them rules out calm: {days} {lacking}, "
            f"in {counted(len(holes), 'gap')} ({', '.join(named)})."
        )


def print_future(times_ns: list[int]) -> None:
    now_ns = time.time_ns()
    if ahead := [each for each in times_ns if each > now_ns]:
        typer.echo(
            f"Dated in the future: {counted(len(ahead), 'event')}, from {format_time(ahead[0])}. "
            "Check the dates and --timezone, and import again with --replace."
        )


def print_alerts(count: int) -> None:
    if count:
        typer.echo(f"The history raises {counted(count, 'alert')}, unsent: see `pillan alerts`.")


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        typer.echo(printable(line))
