"""From the stored minutes of each channel to the network's: raised minutes, and hourly levels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from operator import attrgetter
from statistics import median
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select

from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.coherence import COHERENT_FROM, network_coherence
from pillan.science.amplitude.ground import reduced_displacement_cm2
from pillan.science.amplitude.tremor import (
    ARRESTOR_MEMORY_MIN,
    STRONG_CM2,
    is_arrested,
    network_minute,
)
from pillan.settings.distances import summit_distance_km
from pillan.settings.monitoring import names
from pillan.store.amplitude_tables import amplitude_hours, amplitudes, tremor_minutes
from pillan.store.amplitudes import during, replace_rows
from pillan.store.health import muted_spans, read_mutes

_USUAL_NS = 30 * DAY_NS
_LEAST_MINUTES_IN_HOUR = 20
_UNUSUAL_RATIO = 2.0
_COHERENCE_BLOCK_NS = 5 * MINUTE_NS

_level = attrgetter("level")
_own = amplitudes.c
_READINGS = select(
    *_own[
        "time",
        "channel",
        "sustained_counts",
        "peak_hz",
        "displacement_nm",
        "tremor_counts",
        "fault",
    ]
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
    rms: float
    fault: str | None


class _Usual(NamedTuple):
    levels: dict[str, float]
    """By channel. One that has recorded nothing but tremor has the level of that."""
    quiet: set[str]
    """The channels whose level is that of quiet times."""


class TremorStage:
    """Discard it if a transaction fails."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._settings = workspace, workspace.settings.tremor
        self._min_stations = self._settings.least_stations(workspace.settings.trigger.min_stations)
        self._learnt: tuple[int, _Usual] | None = None
        self._coherent: tuple[int, float | None] | None = None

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
        for time_ns, *figures in connection.execute(_READINGS, asked):
            channel = (reading := _Reading(*figures)).channel
            is_sound = channel[-1] == "Z" and reading.fault not in (*DISABLING, Fault.FLAT)
            minute = Span(time_ns, time_ns + MINUTE_NS)
            if is_sound and not (known and clip(muted_spans(known, channel), minute)):
                readings[time_ns].append(reading)
        return readings

    def _usual(self, connection: Connection, hour_ns: int) -> _Usual:
        """Return each channel's median level in the calm hours of the month before."""
        if self._learnt is None or self._learnt[0] != hour_ns:
            month = Span(hour_ns - _USUAL_NS, hour_ns)
            calm: dict[str, list[float]] = defaultdict(list)
            raised: dict[str, list[float]] = defaultdict(list)
            quiet: set[str] = set()
            query = select(*amplitude_hours.c["time", "levels", "raised"])
            query = query.where(during(amplitude_hours, self._workspace.id, month))
            for time_ns, levels, is_raised in connection.execute(query):
                for channel, level in levels.items():
                    (raised if is_raised else calm)[channel].append(level)
                # Tremor that has lasted the month is how this volcano is.
                if not is_raised or time_ns < month.start_ns + DAY_NS:
                    quiet.update(levels)
            medians = {key: median(own) for key, own in (raised | calm).items()}
            self._learnt = hour_ns, _Usual(medians, quiet)
        return self._learnt[1]

    def _judge(
        self, readings: Mapping[int, list[_Reading]], learnt: _Usual, span: Span
    ) -> tuple[list[float], list[dict[str, object]]]:
        """Return the network's ratios to its quiet level, and a row for each minute of tremor."""
        settings, ratios, rows = self._settings, [], []
        channels = {each.channel for own in readings.values() for each in own}
        given = {
            c: level for name, level in settings.usual_counts for c in channels if names(name, c)
        }
        usual, quiet = learnt.levels | given, learnt.quiet | given.keys()
        distant = {c for c in channels if names(settings.arrestor, c)}
        stations = {channel: station_of(channel) for channel in channels}
        afar: dict[int, float] = {}
        for time_ns in sorted(readings):
            near: dict[str, tuple[float, _Reading]] = {}
            # Of a station's two sensors, the one that rose more speaks for it.
            for ratio, each in sorted(
                (each.level / usual.get(each.channel, inf), each) for each in readings[time_ns]
            ):
                if each.channel not in distant:
                    near[stations[each.channel]] = ratio, each
                elif ratio:
                    afar[time_ns] = ratio
            by_station = {key: ratio for key, (ratio, _) in near.items()}
            network = network_minute(by_station, self._min_stations, settings.ratio)
            if network is None or time_ns < span.start_ns:
                continue
            earlier_ns = (time_ns - each * MINUTE_NS for each in range(ARRESTOR_MEMORY_MIN))
            recent = [afar[each] for each in earlier_ns if each in afar]
            if is_arrested(network.ratio, recent, settings.arrestor_ratio):
                continue
            quiet_known = sum(e.channel in quiet for _, e in near.values()) >= self._min_stations
            ratios += [network.ratio] * quiet_known
            is_raised = network.ratio >= settings.ratio
            if quiet_known and not is_raised:
                continue
            everyone = [each for _, each in near.values()]
            shaken = [e for ratio, e in near.values() if ratio >= settings.ratio or not is_raised]
            row = self._figures(time_ns, everyone, shaken)
            if is_raised or self._needs_no_quiet_level(row, everyone):
                strongest = near[network.strongest][1] if is_raised else max(everyone, key=_level)
                row |= {
                    "ratio": round(network.ratio, 3) if is_raised else None,
                    "quiet_known": quiet_known,
                    "strongest": stations[strongest.channel],
                    "peak_hz": strongest.peak_hz,
                    "arrestor_ratio": round(max(recent), 3) if recent else None,
                }
                rows.append(row)
        return ratios, rows

    def _figures(
        self, time_ns: int, everyone: Sequence[_Reading], shaken: Sequence[_Reading]
    ) -> dict[str, Any]:
        sizes_cm2 = list(filter(None, map(self._reduced_cm2, shaken)))
        return {
            "time": time_ns,
            "stations": len(shaken),
            "coherence": self._coherence(time_ns, [each.channel for each in everyone]),
            "clipping": sum(each.fault == Fault.CLIPPING for each in everyone),
            "reduced_displacement_cm2": median(sizes_cm2) if sizes_cm2 else None,
            "provenance_id": self._workspace.provenance_id,
        }

    def _needs_no_quiet_level(self, row: Mapping[str, Any], readings: Sequence[_Reading]) -> bool:
        """Tell whether the minute is tremor by its coherence, its clipping or its size."""
        # Noise adds more the further a station is, so the least size is nearest the truth.
        sizes_cm2 = [
            size_cm2 * each.level / each.rms
            for each in readings
            if (size_cm2 := self._reduced_cm2(each))
        ]
        return bool(
            (row["coherence"] or 0) >= COHERENT_FROM
            or row["clipping"] >= self._min_stations
            or (len(sizes_cm2) >= self._min_stations and min(sizes_cm2) >= STRONG_CM2)
        )

    def _coherence(self, minute_ns: int, channels: Sequence[str]) -> float | None:
        """Return that of the last block of the UTC grid that the minute's end has completed."""
        end_ns = floor_to(minute_ns + MINUTE_NS, _COHERENCE_BLOCK_NS)
        if self._coherent is None or self._coherent[0] != end_ns:
            traces = self._workspace.traces(Span(end_ns - _COHERENCE_BLOCK_NS, end_ns), channels)
            stations = [(each.samples, each.grid.rate_hz) for each in traces]
            coherence = network_coherence(stations, self._settings.band_hz)
            self._coherent = end_ns, coherence and round(coherence, 3)
        return self._coherent[1]

    def _reduced_cm2(self, reading: _Reading) -> float | None:
        if not reading.displacement_nm:
            return None
        distance_km = summit_distance_km(self._workspace.volcano, reading.channel)
        return distance_km and reduced_displacement_cm2(reading.displacement_nm, distance_km)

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
