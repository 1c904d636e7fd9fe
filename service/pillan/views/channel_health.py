"""What the `channels` listing says of faults, and the `mutes` listing."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.alerts.measures import Stations
from pillan.alerts.stored_measures import CLOCK_LIFE_NS, read_stations
from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, MINUTE_NS, floor_to, format_time
from pillan.science.health.noise import outages
from pillan.settings.monitoring import names
from pillan.settings.project import Volcano
from pillan.store.amplitude_tables import amplitudes, clock_offsets, mutes
from pillan.store.amplitudes import during
from pillan.store.span_sets import ALWAYS
from pillan.views.selection import Selection, time_or_null

# A fault is listed if it took up half of this time.
_RECENT_NS = 6 * MINUTE_NS


class HealthFields(TypedDict):
    faults: list[Fault]
    in_detection: bool | None
    clipped_s: float | None
    clock_offset_s: float | None
    clock_error_s: float | None


class MuteRow(TypedDict):
    id: int
    volcano: str
    target: str
    start: str | None
    end: str | None
    muted: str
    muted_by: str
    reason: str
    unmuted: str | None
    unmuted_by: str | None
    unmute_reason: str | None


class Health:
    """One volcano's, at the end of `window`."""

    def __init__(
        self, connection: Connection, volcano: Volcano, window: Span, is_now: bool
    ) -> None:
        self._settings, self._end_ns = volcano.settings, floor_to(window.end_ns, MINUTE_NS)
        self._recent = Span(self._end_ns - _RECENT_NS, self._end_ns)
        day = Span(self._end_ns - DAY_NS, window.end_ns + 1)
        self._stations = read_stations(connection, volcano, day, Stations())
        self._faults = self._stations.faults(self._recent)
        own = amplitudes.c
        sums = select(own.channel, func.sum(own.clipped_s)).group_by(own.channel)
        sums = sums.where(during(amplitudes, volcano.id, window))
        self._clipped_s: dict[str, float] = {row[0]: row[1] for row in connection.execute(sums)}
        week = during(clock_offsets, volcano.id, Span(day.end_ns - CLOCK_LIFE_NS, day.end_ns))
        latest = select(clock_offsets).where(week).order_by(clock_offsets.c.time)
        self._clocks = {row.station: row for row in connection.execute(latest)}
        # An order takes effect at the next minute of data, and is shown as soon as it is given.
        at_ns = self._end_ns + MINUTE_NS if is_now else window.end_ns - 1
        self._mutes = [
            row
            for row in connection.execute(select(mutes).filter_by(volcano=volcano.id))
            if row.start_time <= at_ns and (row.end_time is None or at_ns < row.end_time)
        ]

    def mute_of(self, channel: str) -> str | None:
        """Return who muted it, when and why."""
        row = next((each for each in self._mutes if names(each.target, channel)), None)
        return f"muted by {row.muted_by} at {format_time(row.muted)}: {row.reason}" if row else None

    def of(self, channel: str) -> HealthFields:
        own, clock = self._faults.get(channel, {}), self._clocks.get(station_of(channel))
        faults = {key for key, each in own.items() if 2 * each.duration_ns >= _RECENT_NS}
        faults.discard(Fault.CLOCK)
        if (adrift := self._stations.found.get((channel, Fault.CLOCK))) and (
            adrift.extent.end_ns > self._end_ns
        ):
            faults.add(Fault.CLOCK)
        if channel not in self._stations.recorded:
            faults.add(Fault.MISSING)
        is_out = (
            self._has_left(span for key in DISABLING if key in own for span in own[key].spans)
            or self.mute_of(channel)
            or names(self._settings.tremor.arrestor, channel)
            or any(self._ends(own[key].spans) for key in faults & own.keys() & _ABSENT)
            or channel not in self._stations.recorded
        )
        clipped_s = self._clipped_s.get(channel)
        return {
            "faults": [each for each in Fault if each in faults],
            "in_detection": not is_out,
            "clipped_s": None if clipped_s is None else round(clipped_s, 2),
            "clock_offset_s": round(clock.offset_s, 3) if clock else None,
            "clock_error_s": round(clock.error_s, 3) if clock else None,
        }

    def _has_left(self, faulty: Iterable[Span]) -> bool:
        now = Span(self._end_ns, self._end_ns + MINUTE_NS)
        return self._settings.health.leave_detection and bool(clip(outages(faulty), now))

    def _ends(self, spans: list[Span]) -> bool:
        return spans[-1].end_ns == self._end_ns


_ABSENT = {Fault.MISSING, Fault.FLAT}


def unknown_health() -> HealthFields:
    return {
        "faults": [],
        "in_detection": None,
        "clipped_s": None,
        "clock_offset_s": None,
        "clock_error_s": None,
    }


def mute_rows(connection: Connection, selection: Selection) -> list[MuteRow]:
    """Return the mutes that overlap the span of data time, in the order given."""
    own, span = mutes.c, selection.span
    query = select(mutes).where(
        own.volcano.in_(selection.volcano_ids),
        own.start_time < span.end_ns,
        own.end_time.is_(None) | (own.end_time >= span.start_ns),
    )
    return [_mute_row(row) for row in connection.execute(query.order_by(own.id))]


def _mute_row(row: Row[Any]) -> MuteRow:
    return {
        "id": row.id,
        "volcano": row.volcano,
        "target": row.target,
        "start": None if row.start_time == ALWAYS.start_ns else format_time(row.start_time),
        "end": time_or_null(row.end_time),
        "muted": format_time(row.muted),
        "muted_by": row.muted_by,
        "reason": row.reason,
        "unmuted": time_or_null(row.unmuted),
        "unmuted_by": row.unmuted_by,
        "unmute_reason": row.unmute_reason,
    }
