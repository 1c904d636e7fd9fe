"""The interval for which each row of a weather table stands."""

from datetime import tzinfo
from itertools import pairwise
from statistics import median_low

from pillan.formats.table import Table, TableTimes
from pillan.formats.table.zones import end_of
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, to_datetime

_NEIGHBOURS = 5


def intervals(
    table: Table, times: TableTimes, stations: list[str], stamp_opens: bool
) -> list[Span]:
    """A date stands for its day or month. A time of day closes or opens one step."""
    rows_of: dict[str, list[int]] = {}
    for row, station in enumerate(stations):
        rows_of.setdefault(station, []).append(row)
    found: dict[int, Span] = {}
    for rows in rows_of.values():
        stamps_ns = sorted({times.time_ns[row] for row in rows})
        written = {times.resolution[row] for row in rows}
        spans = _calendar_spans(stamps_ns, set(written), times.zone)
        if spans is None:
            spans = step_spans(stamps_ns, stamp_opens)
            if not stamp_opens:
                table.note(
                    "Each time was taken as the end of its interval; --stamp-opens says otherwise."
                )
        by_stamp = dict(zip(stamps_ns, spans, strict=True))
        found.update({row: by_stamp[times.time_ns[row]] for row in rows})
    return [found[row] for row in range(len(stations))]


def _calendar_spans(stamps_ns: list[int], written: set[str], zone: tzinfo) -> list[Span] | None:
    """Return days or months. Programs add 00:00 to a date, and turn a month into its first day."""
    days = []
    for stamp_ns in stamps_ns:
        local = to_datetime(stamp_ns).astimezone(zone).replace(tzinfo=None)
        days.append(local.replace(hour=0, minute=0, second=0, microsecond=0))
        if "time" in written and (local != days[-1] or len(stamps_ns) == 1):
            return None
    is_month = written == {"month"} or (len(days) > 2 and all(day.day == 1 for day in days))
    return [
        Span(stamp_ns, end_of(day, zone, is_month=is_month))
        for stamp_ns, day in zip(stamps_ns, days, strict=True)
    ]


def step_spans(stamps_ns: list[int], stamp_opens: bool) -> list[Span]:
    """Reach to the neighbouring stamp unless rows are missing, and then by the usual step.

    The usual step is a local one, since loggers are reprogrammed.
    """
    gaps_ns = [later - earlier for earlier, later in pairwise(stamps_ns)] or [HOUR_NS]
    spans = []
    for index, stamp_ns in enumerate(stamps_ns):
        at = min(max(index - (not stamp_opens), 0), len(gaps_ns) - 1)
        usual_ns = median_low(gaps_ns[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1])
        step_ns = min(gaps_ns[at] if gaps_ns[at] < 1.5 * usual_ns else usual_ns, DAY_NS)
        start_ns = stamp_ns if stamp_opens else stamp_ns - step_ns
        spans.append(Span(start_ns, start_ns + step_ns))
    return spans
