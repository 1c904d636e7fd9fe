"""Read one written date or time, in English or Spanish."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from pillan.formats.table.headings import fold
from pillan.model.time import DAY_NS, FIRST_YEAR, HOUR_NS, LAST_YEAR, MINUTE_NS, SECOND_NS

Resolution = Literal["time", "day", "month"]


_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january enero|february febrero|march marzo|april abril|may mayo|june junio|july julio"
    "|august agosto|september septiembre setiembre sept|october octubre|november noviembre"
    "|december diciembre"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), start=1)
    for name in names.split()
    for spelling in (name, name[:3])
}

_ZONE = r"(?: ?\(?(?P<utc>z|utc|gmt|ut)?(?: ?(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>[0-5]\d)?)?\)?)"
_WITH_CLOCK = re.compile(
    r"(?P<date>.+?)(?:t|_|,? (?:- |at |a las )?)(?P<h>\d\d?)[:h](?P<m>\d\d)"
    r"(?::(?P<s>\d\d?)(?:[.,](?P<f>\d*))?)?(?: ?(?P<half>[ap])\.? ?m\.?| ?h(?:rs?)?\.?)?" + _ZONE
)
_WITH_DIGITS = re.compile(
    r"(?P<date>\d{8}|\d{4}-\d\d-\d\d(?=[t _]))[t _-]?(?P<h>\d\d)(?:[-.]?(?P<m>\d\d)"
    r"(?:[-.]?(?P<s>\d\d)(?:[.,](?P<f>\d*))?)?)?(?P<half>)" + _ZONE
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?|[a-z]+)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)")
_ORDINAL = re.compile(r"(\d{4})[-/.,](\d{3})")
_DAY_NAME_YEAR = re.compile(r"(\d\d?)[-/ ]?([a-z]+)[-/ ]?(\d{4}|\d\d)")
_NAME_DAY_YEAR = re.compile(r"([a-z]+)[-/ ](\d\d?)[-/ ](\d{4})")
_MONTH_ONLY = re.compile(r"(\d\d?|[a-z]+)[-/ ](\d{4})|(\d{4})[-/ ](\d\d|[a-z]+)")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun|lun|martes|mie|jue|vie|sab|dom)[a-z]*\b|\b(?:del?|of)\b"
    r"|(?<=\d)(?:st|nd|rd|th)\b|(?<=[a-z])\.|,(?= )"
)


class Stamp(NamedTuple):
    clock_ns: int
    """What the clock read, counted as if it showed UTC."""
    offset_ns: int | None
    """How far that clock is ahead of UTC, if the text says so."""
    resolution: Resolution


def day_ns(year: int, month: int, day: int) -> int:
    """Return the start of a day in UTC, or raise ValueError."""
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(year)
    return (date(year, month, day).toordinal() - _EPOCH_DAY) * DAY_NS


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.get(text, 0)


def _year(text: str) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    year = int(text)
    return year if len(text) > 2 else year + (1900 if year >= 69 else 2000)


@lru_cache(maxsize=4096)
def _parse_date(text: str, day_first: bool) -> tuple[int, Resolution]:
    text = " ".join(_FILLER.sub(" ", text).split())
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, found.groups())
    elif found := YEAR_LAST.fullmatch(text):
        day, month, year = found.groups() if day_first else found.group(2, 1, 3)
    elif found := _DAY_NAME_YEAR.fullmatch(text):
        day, month, year = found.groups()
    elif found := _NAME_DAY_YEAR.fullmatch(text):
        month, day, year = found.groups()
    elif found := _ORDINAL.fullmatch(text):
        start_ns = day_ns(int(found[1]), 1, 1) + (int(found[2]) - 1) * DAY_NS
        if not int(found[2]) or start_ns > day_ns(int(found[1]), 12, 31):
            raise ValueError(text)
        return start_ns, "day"
    elif found := _MONTH_ONLY.fullmatch(text):
        return day_ns(int(found[2] or found[3]), _month(found[1] or found[4]), 1), "month"
    else:
        raise ValueError(text)
    return day_ns(_year(year), _month(month), int(day)), "day"


def parse_stamp(text: str, day_first: bool = True) -> Stamp:
    """Read a date with or without a time of day and an offset, or raise ValueError."""
    if len(text) > 80:
        raise ValueError(text)
    text = " ".join(fold(text).split())
    found = _WITH_CLOCK.fullmatch(text) or _WITH_DIGITS.fullmatch(text)
    if not found:
        start_ns, resolution = _parse_date(text, day_first)
        return Stamp(start_ns, None, resolution)
    start_ns, resolution = _parse_date(found["date"], day_first)
    hour, minute, second = int(found["h"]), int(found["m"] or 0), int(found["s"] or 0)
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    # 24:00 closes a day, and rounding or a leap second gives a 60th second.
    if resolution == "month" or minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(text)
    clock_ns = start_ns + hour * HOUR_NS + minute * MINUTE_NS + second * SECOND_NS
    clock_ns += int((found["f"] or "")[:9].ljust(9, "0"))
    offset_ns = 0 if found["utc"] else None
    if found["sign"]:
        if int(found["zh"]) > 14:
            raise ValueError(text)
        offset_ns = int(found["zh"]) * HOUR_NS + int(found["zm"] or 0) * MINUTE_NS
        offset_ns *= -1 if found["sign"] == "-" else 1
    return Stamp(clock_ns, offset_ns, "time")


def parse_count(text: str, unit_ns: int, origin_ns: int = 0) -> int:
    """Read a count of units since an origin without losing digits, or raise ValueError."""
    time_ns = origin_ns + int(Decimal(text.replace(",", ".")) * unit_ns)
    if not day_ns(FIRST_YEAR, 1, 1) <= time_ns <= day_ns(LAST_YEAR, 12, 31):
        raise ValueError(text)
    return time_ns
