"""Small pieces of the sentences that users read."""

from collections.abc import Iterable, Sequence

from pillan.model.time import SECOND_NS

_MAX_LISTED = 6


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return "1 event" or "1,200 events"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(names: Sequence[str]) -> str:
    """Return "A", "A and B", or the first few "and 12 more"."""
    if len(names) > _MAX_LISTED + 1:
        return f"{', '.join(names[:_MAX_LISTED])} and {len(names) - _MAX_LISTED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(duration_ns: int) -> str:
    """Return a length of time in the unit that suits it, as "40 s" or "2.5 h"."""
    seconds = duration_ns / SECOND_NS
    for unit, unit_s, below in (("s", 1, 120), ("min", 60, 120), ("h", 3600, 48)):
        if seconds / unit_s < below:
            return f"{seconds / unit_s:.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds / 86_400:,.1f}".removesuffix(".0") + " days"


def some(names: Iterable[str], most: int = 5) -> str:
    """List the first few names."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" * (len(every) > most))
