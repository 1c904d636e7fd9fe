"""Numbers and lengths of time as they stand in an alert's sentence."""

from collections.abc import Sequence

from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS


def amount(value: float) -> str:
    """Write an expected count with no more digits than it deserves."""
    if value < 0.01:
        return "under 0.01"
    return f"{value:,.0f}" if value >= 10 else f"{value:.{1 if value < 1 else 2}g}"


def duration(length_ns: int) -> str:
    """Write a length of time to follow "the last": "hour", "4 hours", "14 days"."""
    if length_ns < HOUR_NS:
        unit_ns, unit = MINUTE_NS, "minute"
    else:
        unit_ns, unit = (HOUR_NS, "hour") if length_ns <= 3 * DAY_NS else (DAY_NS, "day")
    count = -(-length_ns // unit_ns)
    return unit if count == 1 else f"{count} {unit}s"


def listing(parts: Sequence[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]]) if len(parts) > 1 else parts[0]
