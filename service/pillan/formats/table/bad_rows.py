"""Name all of a table's bad rows at once, or leave them out if the user says so."""

from collections.abc import Callable, Iterable, Mapping
from itertools import groupby
from typing import TypeVar

from pillan.formats.table.table import Table
from pillan.formats.textfile import BadLinesError
from pillan.model.errors import InputError
from pillan.model.wording import counted, some

MAX_PASSES = 40
_EXPLAINED, _NUMBERED = 10, 200

Parsed = TypeVar("Parsed")


def parse_good_rows(
    table: Table, parse: Callable[[Table], Parsed], known: Mapping[int, str], *, skip_bad: bool
) -> Parsed:
    """Parse the table again without the rows that it refuses, until it refuses none.

    A parser thus needs no placeholders for bad values. It should name all the rows that fail one
    check together (see `refuse`), as each refusal costs a pass. `known` gives causes by line.
    """
    causes, total, refused = dict(known), len(table) + len(known), len(known)
    for _ in range(MAX_PASSES):
        # If one check fails most rows, the unit or the column is wrong, and for the others too.
        if len(causes) == total or refused > max(total / 2, _EXPLAINED):
            raise _refusal(table, causes, " Most rows are bad, so none is skipped." * skip_bad)
        good = table.without(causes)
        if causes and skip_bad:
            good.note(f"Skipped {counted(len(causes), 'bad row')}: {_described(causes)}.")
        try:
            parsed = parse(good)
        except BadLinesError as error:
            causes, refused = causes | error.causes, len(error.causes)
            continue
        except InputError:
            if skip_bad or not causes:
                raise
            raise _refusal(table, causes, "") from None
        if causes and not skip_bad:
            them = "them" if len(causes) > 1 else "it"
            raise _refusal(table, causes, f" Mend {them}, or leave {them} out with --skip-bad.")
        return parsed
    raise _refusal(table, causes, " The search for bad rows stopped there.")


def _refusal(table: Table, causes: Mapping[int, str], advice: str) -> InputError:
    return InputError(f"{table.path}, {_described(causes)}.{advice}")


def _described(causes: Mapping[int, str]) -> str:
    lines = sorted(causes)
    parts = [f"line {line}: {causes[line]}" for line in lines[:_EXPLAINED]]
    if rest := lines[_EXPLAINED:]:
        parts.append(f"and {len(rest):,} more, at {some(_runs(rest), _NUMBERED)}")
    return "; ".join(parts)


def _runs(lines: list[int]) -> Iterable[str]:
    for _, run in groupby(enumerate(lines), lambda each: each[1] - each[0]):
        first, *others = (line for _, line in run)
        yield f"{first}-{others[-1]}" if others else str(first)
