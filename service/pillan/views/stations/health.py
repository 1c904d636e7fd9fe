"""What the `channels` listing says of faults, and the `mutes` listing."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.alerts.measures import Stations
from pillan.alerts.stored_measures import read_stations
from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, TimeText, floor_to, format_time
from pillan.pipeline.clock_outages import clock_outages
from pillan.queries.selection import Selection, time_or_null
from pillan.science.health.noise import outages
from pillan.settings.monitoring import names
from pillan.settings.project import Volcano
from pillan.store.clock_faults import CLOCK_LIFE_NS, read_clock_faults
from pillan.store.conditions import during
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.amplitudes import amplitudes, clock_offsets, mutes

# A fault is listed if it lasted for half of this time.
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
    start: TimeText | None
    end: TimeText | None
    muted: TimeText
    muted_by: str
    reason: str
    unmuted: TimeText | None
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
        last_day = Span(day.start_ns, ALWAYS.end_ns if is_now else day.end_ns)
        self._misdated = {each.channel: each for each in read_clock_faults(connection, last_day)}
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

    def is_misdated(self, channel: str) -> bool:
        """Tell whether its latest samples were set aside."""
        return (fault := self._misdated.get(channel)) is not None and fault.is_ongoing

    def misdating_of(self, channel: str) -> str | None:
        """Return what was last set aside of it, within a day."""
        if (fault := self._misdated.get(channel)) is None:
            return None
        start, end = map(format_time, fault.span)
        kept = "archived at their likely times" if fault.is_redated else "set aside"
        if fault.is_ongoing:
            return f"clock {fault.error} since {start}: its samples are {kept}"
        return f"clock {fault.error} from {start} to {end}: those samples were {kept}"

    def of(self, channel: str, *, has_data: bool) -> HealthFields:
        fields = self._of_recorded(channel) if has_data else unknown_health()
        fault = self._misdated.get(channel)
        if fault and (fault.is_ongoing or fault.span.end_ns > self._recent.start_ns):
            fields["faults"] = [e for e in Fault if e in (*fields["faults"], Fault.CLOCK)]
        if fault and fault.is_ongoing:
            fields["clock_offset_s"] = round(fault.offset_ns / SECOND_NS, 3)
            fields["clock_error_s"] = None
            fields["in_detection"] = fault.is_redated and fields["in_detection"]
        return fields

    def _of_recorded(self, channel: str) -> HealthFields:
        clock, faults = self._clocks.get(station_of(channel)), self._lasting_faults(channel)
        is_out = self._is_out(channel) or channel in self._out_for_clocks
        clipped_s = self._clipped_s.get(channel)
        return {
            "faults": [each for each in Fault if each in faults],
            "in_detection": not is_out,
            "clipped_s": None if clipped_s is None else round(clipped_s, 2),
            "clock_offset_s": round(clock.offset_s, 3) if clock else None,
            "clock_error_s": round(clock.error_s, 3) if clock else None,
        }

    def _lasting_faults(self, channel: str) -> set[Fault]:
        own = self._faults.get(channel, {})
        faults = {key for key, each in own.items() if 2 * each.duration_ns >= _RECENT_NS}
        faults.discard(Fault.CLOCK)
        if (clock_off := self._stations.found.get((channel, Fault.CLOCK))) and (
            clock_off.extent.end_ns > self._end_ns
        ):
            faults.add(Fault.CLOCK)
        if channel not in self._stations.recorded and not self.is_misdated(channel):
            faults.add(Fault.MISSING)
        return faults

    @cached_property
    def _out_for_clocks(self) -> set[str]:
        stations, now = self._stations, Span(self._end_ns, self._end_ns + MINUTE_NS)
        clock_off = {
            key: e.spans for (key, fault), e in stations.found.items() if fault is Fault.CLOCK
        }
        if not (clock_off and self._settings.health.leave_detection):
            return set()
        usable = {key: e.spans for key, e in stations.recorded.items() if not self._is_out(key)}
        found = clock_outages(clock_off, usable, {}, self._settings.trigger.min_stations)
        return {channel for channel, spans in found.items() if clip(spans, now)}

    def _is_out(self, channel: str) -> bool:
        own, faults = self._faults.get(channel, {}), self._lasting_faults(channel)
        return bool(
            self._has_left(span for key in DISABLING if key in own for span in own[key].spans)
            or self.mute_of(channel)
            or names(self._settings.tremor.arrestor, channel)
            or any(self._ends(own[key].spans) for key in faults & own.keys() & _ABSENT)
            or channel not in self._stations.recorded
        )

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
