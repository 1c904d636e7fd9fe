"""Time is an integer count of nanoseconds since 1970 UTC; these convert it at the edges."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from pillan.model.errors import InputError

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS

TimeText = Annotated[str, "ISO 8601"]
"""The type of a row's field that holds a time or a date. A DataFrame gives it as a time stamp."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_YEAR, LAST_YEAR = 1700, 2250  # inside what 64 bits of nanoseconds hold


def to_ns(seconds: float) -> int:
    """Return a duration in whole nanoseconds."""
    return round(seconds * SECOND_NS)


def from_datetime(moment: datetime) -> int:
    """Return the time of `moment`, which is taken as UTC if it has no zone."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    """Return the UTC datetime, rounded down to the microsecond."""
    return _EPOCH + timedelta(microseconds=int(time_ns) // 1000)


def parse_time(text: str) -> int:
    """Read an ISO 8601 date or time; with no zone it is UTC."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(
            f"{text!r} is not a time: write it as 2004-09-24 or 2004-09-24T01:30:00Z."
        ) from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{text!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}.")
    return from_datetime(moment)


def format_time(time_ns: int) -> str:
    """Write a time as ISO 8601 in UTC, to the millisecond."""
    return to_datetime(time_ns).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def format_day(time_ns: int) -> str:
    """Write the UTC date, as 2004-09-24."""
    return to_datetime(time_ns).date().isoformat()


def floor_to(time_ns: int, step_ns: int) -> int:
    """Return the last point of the UTC grid of `step_ns` at or before `time_ns`."""
    return time_ns - time_ns % step_ns


def ceil_to(time_ns: int, step_ns: int) -> int:
    """Return the first point of the UTC grid of `step_ns` at or after `time_ns`."""
    return time_ns + -time_ns % step_ns
