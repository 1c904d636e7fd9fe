"""The `rates` listing: counts in bins, each with its exposure and its expected range."""

from collections.abc import Sequence

from sqlalchemy import Connection

from pillan.alerts.history import History
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, ceil_to, floor_to
from pillan.queries.listing import Listing
from pillan.queries.paging import Page, Window, decode_cursor, encode_cursor
from pillan.queries.selection import Selection
from pillan.store.span_sets import ALWAYS
from pillan.views.rates.history import Counted, history_of, in_bins_of
from pillan.views.rates.series import Part, RateRow, RateSeries, Total, rule_state

__all__ = ["MAX_BINS", "RateRow", "Rates", "Total", "parse_bin", "rate_listing"]

MAX_BINS = 500_000
"""For each volcano: 57 years of hours."""

_WIDTHS_NS = {
    **dict.fromkeys(("1h", "hour", "hourly"), HOUR_NS),
    **dict.fromkeys(("3h", "3-hourly"), 3 * HOUR_NS),
    **dict.fromkeys(("1d", "24h", "day", "daily"), DAY_NS),
}


def parse_bin(text: str) -> int:
    if (width_ns := _WIDTHS_NS.get(text.strip().lower())) is None:
        raise InputError(f"{text!r} is not a bin: use 1h, 3h or 1d.")
    return width_ns


class Rates:
    """Rows by volcano, then time, then class. Only the bins of a page are worked out.

    An open start or end is that of the record.
    """

    def __init__(
        self, connection: Connection, selection: Selection, series: Sequence[Counted], width_ns: int
    ) -> None:
        self._series = [each.resolved(connection) for each in series]
        self._parts = []
        for volcano in selection.volcanoes:
            history = in_bins_of(history_of(connection, volcano, series[0]), width_ns)
            state = rule_state(connection, volcano.id)
            bins = _bins(history, selection.span, width_ns)
            self._parts.append(Part(volcano, history, state, bins))

    def page(self, window: Window) -> Page[RateRow]:
        """The cursor names a bin by its time, so a record that grows shifts no page."""
        across, step = len(self._series), -1 if window.descending else 1
        last = None if window.cursor is None else decode_cursor(window.cursor, 3)
        rows: list[RateRow] = []
        for number, part in list(enumerate(self._parts))[::step]:
            bins = part.starts_ns
            left = range(across * len(bins))
            if last and number == last[0]:
                at = (last[1] - bins.start) // bins.step * across + last[2]
                left = left[: max(at, 0)] if window.descending else left[max(at + 1, 0) :]
            elif last and (number - last[0]) * step < 0:
                continue
            if left and len(rows) == window.limit:
                return Page(rows, encode_cursor(last or []))
            if taken := left[::step][: window.limit - len(rows)]:
                first = min(taken[0], taken[-1])
                whole = self._rows(part, bins[first // across : max(taken) // across + 1])
                rows += whole[first % across :][: len(taken)][::step]
                last = [number, bins[taken[-1] // across], taken[-1] % across]
                if len(taken) < len(left):
                    return Page(rows, encode_cursor(last))
        return Page(rows, None)

    def _rows(self, part: Part, starts_ns: range) -> list[RateRow]:
        span = Span(starts_ns[0], starts_ns[-1] + starts_ns.step)
        columns = [RateSeries(part, each).rows(span, starts_ns.step) for each in self._series]
        return [row for across in zip(*columns, strict=True) for row in across]


def rate_listing(series: Sequence[Counted], width_ns: int) -> Listing[RateRow]:
    return Listing(RateRow, lambda db, selection: Rates(db, selection, series, width_ns).page)


def _bins(history: History, asked: Span, width_ns: int) -> range:
    start_ns, end_ns = asked
    if start_ns == ALWAYS.start_ns or end_ns == ALWAYS.end_ns:
        if not (exposed := history.exposed):
            return range(0)
        start_ns = exposed.extent.start_ns if start_ns == ALWAYS.start_ns else start_ns
        end_ns = exposed.extent.end_ns if end_ns == ALWAYS.end_ns else end_ns
    bins = range(floor_to(start_ns, width_ns), ceil_to(end_ns, width_ns), width_ns)
    if len(bins) > MAX_BINS:
        raise InputError(
            f"That is {len(bins):,} bins, and the limit is {MAX_BINS:,}: "
            "give a shorter span or a wider bin."
        )
    return bins if start_ns < end_ns else range(0)
