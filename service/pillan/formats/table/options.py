"""The options with which a user resolves an ambiguous file."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from pillan.formats.textfile import quoted
from pillan.model.errors import InputError

_OFFSET = re.compile(r"(?:utc|gmt|ut)? ?([+-]) ?(\d{1,2})(?::?([0-5]\d))?")


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """An option fills in what a file leaves unsaid; what the file states comes first."""

    timezone: str | None = None
    """--timezone: a name such as America/Santiago, or a fixed offset such as UTC-4."""
    day_first: bool | None = None
    """True for --day-first, False for --month-first."""
    units: str | None = None
    """--units: metric, imperial, tenths, or a list such as C,mm,km/h; for GNSS, m, cm or mm."""
    station: str | None = None
    """--station: the name of a weather or GNSS station."""
    stamp_opens: bool = False
    """--stamp-opens: a weather row's time of day is the start of its interval, not the end."""
    columns: tuple[str, ...] = ()
    """--column: each is FIELD=HEADING, and comes before the known headings."""
    skip_bad: bool = False
    """--skip-bad: leave out bad rows and name them, where they would stop the import."""

    def __post_init__(self) -> None:
        if self.timezone is not None:
            parse_zone(self.timezone)


@lru_cache(maxsize=256)
def parse_zone(text: str) -> tzinfo:
    """Read a zone's name in any letter case, or an offset: UTC-4 is four hours behind UTC."""
    name = text.strip().lower().replace("−", "-")
    if name in {"utc", "gmt", "ut", "z", "0"}:
        return UTC
    if (found := _OFFSET.fullmatch(name)) and int(found[2]) <= 14:
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    for known in available_timezones():
        if known.lower() == name.replace(" ", "_"):
            return ZoneInfo(known)
    raise InputError(
        f"{quoted(text)} is not a time zone: write a name such as America/Santiago, "
        "or an offset such as UTC-4."
    )
