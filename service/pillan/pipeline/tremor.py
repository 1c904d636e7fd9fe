"""From the stored minutes of each channel to the network's: raised minutes, and hourly levels."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import median
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.ground import reduced_displacement_cm2
from pillan.science.amplitude.tremor import ARRESTOR_MEMORY_MIN, is_arrested, network_minute
from pillan.settings.distances import summit_distance_km
from pillan.settings.monitoring import names
from pillan.store.amplitude_tables import amplitude_hours, amplitudes, tremor_minutes
from pillan.store.amplitudes import during, replace_rows
from pillan.store.health import muted_spans, read_mutes

_USUAL_NS = 30 * DAY_NS
_LEAST_MINUTES_IN_HOUR = 20
_UNUSUAL_RATIO = 2.0

_own = amplitudes.c
_READINGS = select(
    *_own["time", "channel", "sustained_counts", "peak_hz", "displacement_nm", "fault"]
).where(
    _own.volcano == bindparam("volcano_id"),
    _own.time >= bindparam("start_ns"),
    _own.time < bindparam("end_ns"),
    _own.sustained_counts > 0,
)


class _Reading(NamedTuple):
    channel: str
    level: float
    peak_hz: float
    displacement_nm: float | None


class TremorStage:
    """Discard it if a transaction fails."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._settings = workspace, workspace.settings.tremor
        triggering = max(2, workspace.settings.trigger.min_stations)
        self._min_stations = self._settings.raised_stations or triggering
        self._learnt: tuple[int, dict[str, float]] | None = None

    def review(self, connection: Connection, span: Span, *, is_last: bool) -> None:
        """Judge the minutes of `span`, and sum up each hour that it ends or, if last, reaches."""
        for hour_ns in range(floor_to(span.start_ns, HOUR_NS), span.end_ns, HOUR_NS):
            hour = Span(hour_ns, hour_ns + HOUR_NS)
            is_whole = is_last or hour.end_ns <= span.end_ns
            part = hour if is_whole else clip([span], hour)[0]
            readings = self._read(connection, part)
            ratios, raised = self._judge(readings, self._usual(connection, hour_ns), part)
            replace_rows(connection, tremor_minutes, self._workspace.id, part, raised)
            if is_whole:
                rows = self._sum_up(readings, ratios, len(raised), hour)
                replace_rows(connection, amplitude_hours, self._workspace.id, hour, rows)

    def _read(self, connection: Connection, span: Span) -> dict[int, list[_Reading]]:
        """Return by minute, from a little before `span`, the verticals that can be trusted."""
        volcano_id = self._workspace.id
        known = read_mutes(connection, volcano_id)
        start_ns = span.start_ns - (ARRESTOR_MEMORY_MIN - 1) * MINUTE_NS
        asked = {"volcano_id": volcano_id, "start_ns": start_ns, "end_ns": span.end_ns}
        readings = defaultdict(list)
        for time_ns, channel, *figures, fault in connection.execute(_READINGS, asked):
            is_sound = channel[-1] == "Z" and fault not in (*DISABLING, Fault.FLAT)
            minute = Span(time_ns, time_ns + MINUTE_NS)
            if is_sound and not (known and clip(muted_spans(known, channel), minute)):
                readings[time_ns].append(_Reading(channel, *figures))
        return readings

    def _usual(self, connection: Connection, hour_ns: int) -> dict[str, float]:
        """Return each channel's median level in the calm hours of the month before."""
        if self._learnt is None or self._learnt[0] != hour_ns:
            month = during(amplitude_hours, self._workspace.id, Span(hour_ns - _USUAL_NS, hour_ns))
            calm: dict[str, list[float]] = defaultdict(list)
            raised: dict[str, list[float]] = defaultdict(list)
            query = select(amplitude_hours.c.levels, amplitude_hours.c.raised).where(month)
            for levels, is_raised in connection.execute(query):
                for channel, level in levels.items():
                    (raised if is_raised else calm)[channel].append(level)
            self._learnt = hour_ns, {key: median(own) for key, own in (raised | calm).items()}
        return self._learnt[1]

    def _judge(
        self, readings: Mapping[int, list[_Reading]], learnt: Mapping[str, float], span: Span
    ) -> tuple[list[float], list[dict[str, object]]]:
        """Return the network's ratios, and a row for each raised minute."""
        settings, ratios, rows = self._settings, [], []
        channels = {each.channel for own in readings.values() for each in own}
        given = {
            c: level for name, level in settings.usual_counts for c in channels if names(name, c)
        }
        usual, distant = {**learnt, **given}, {c for c in channels if names(settings.arrestor, c)}
        stations = {channel: station_of(channel) for channel in channels}
        afar: dict[int, float] = {}
        for time_ns in sorted(readings):
            near: dict[str, tuple[float, _Reading]] = {}
            known = (each for each in readings[time_ns] if each.channel in usual)
            # Of a station's two sensors, the one that rose more speaks for it.
            for ratio, each in sorted((each.level / usual[each.channel], each) for each in known):
                if each.channel in distant:
                    afar[time_ns] = ratio
                else:
                    near[stations[each.channel]] = ratio, each
            by_station = {key: ratio for key, (ratio, _) in near.items()}
            network = network_minute(by_station, self._min_stations, settings.ratio)
            if network is None or time_ns < span.start_ns:
                continue
            earlier_ns = (time_ns - each * MINUTE_NS for each in range(ARRESTOR_MEMORY_MIN))
            recent = [afar[each] for each in earlier_ns if each in afar]
            if is_arrested(network.ratio, recent, settings.arrestor_ratio):
                continue
            ratios.append(network.ratio)
            if network.ratio >= settings.ratio:
                raised = (each for ratio, each in near.values() if ratio >= settings.ratio)
                row: dict[str, object] = network._asdict() | {
                    "time": time_ns,
                    "ratio": round(network.ratio, 3),
                    "peak_hz": near[network.strongest][1].peak_hz,
                    "reduced_displacement_cm2": self._reduced_cm2(raised),
                    "arrestor_ratio": round(max(recent), 3) if recent else None,
                    "provenance_id": self._workspace.provenance_id,
                }
                rows.append(row)
        return ratios, rows

    def _reduced_cm2(self, readings: Iterable[_Reading]) -> float | None:
        sizes_cm2 = [
            reduced_displacement_cm2(each.displacement_nm, distance_km)
            for each in readings
            if each.displacement_nm
            and (distance_km := summit_distance_km(self._workspace.volcano, each.channel))
        ]
        return median(sizes_cm2) if sizes_cm2 else None

    def _sum_up(
        self, readings: Mapping[int, list[_Reading]], ratios: list[float], raised: int, hour: Span
    ) -> list[dict[str, object]]:
        own = defaultdict(list)
        for time_ns in (each for each in readings if each >= hour.start_ns):
            for each in readings[time_ns]:
                own[each.channel].append(each.level)
        levels = {
            channel: float(f"{median(values):.4g}")
            for channel, values in sorted(own.items())
            if len(values) >= _LEAST_MINUTES_IN_HOUR
        }
        ratio = round(median(ratios), 3) if len(ratios) >= _LEAST_MINUTES_IN_HOUR else None
        is_raised = raised >= self._settings.min_minutes or (ratio or 0) >= _UNUSUAL_RATIO
        row = {"time": hour.start_ns, "levels": levels, "ratio": ratio, "raised": is_raised}
        return [row] if levels else []
