"""From the stored minutes of each channel to the network's: raised minutes, and hourly levels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from math import nan

import numpy as np
from sqlalchemy import Connection, bindparam, select

from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import HOUR_NS, MINUTE_NS, floor_to
from pillan.pipeline.tremor_signs import ChannelSigns, TremorSigns
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.baseline import (
    Periods,
    Usual,
    baseline_span,
    summarise_period,
    usual_levels,
)
from pillan.science.amplitude.network import (
    ARRESTOR_MEMORY_NS,
    Network,
    NetworkSteps,
    judge_network,
)
from pillan.science.rates.bins import Coverage
from pillan.settings.monitoring import names
from pillan.store.amplitudes import replace_rows
from pillan.store.conditions import during
from pillan.store.episodes import read_unrest
from pillan.store.health import muted_spans, read_mutes
from pillan.store.tables.amplitudes import amplitude_hours, amplitudes, tremor_minutes

_own = amplitudes.c
_READINGS = select(*_own[("time", *ChannelSigns._fields)]).where(
    _own.volcano == bindparam("volcano_id"),
    _own.time >= bindparam("start_ns"),
    _own.time < bindparam("end_ns"),
    _own.sustained_counts > 0,
)

_Row = dict[str, object]


class TremorStage:
    """Discard it if a transaction fails."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._settings = workspace, workspace.settings.tremor
        self._min_stations = self._settings.least_stations(workspace.settings.trigger.min_stations)
        self._signs = TremorSigns(workspace, self._min_stations)
        self._learnt: tuple[tuple[int, Sequence[str]], Usual] | None = None

    def review(self, connection: Connection, span: Span, *, is_last: bool) -> None:
        """Judge the minutes of `span`, and sum up each hour that it ends or, if last, reaches."""
        for hour_ns in range(floor_to(span.start_ns, HOUR_NS), span.end_ns, HOUR_NS):
            hour = Span(hour_ns, hour_ns + HOUR_NS)
            is_whole = is_last or hour.end_ns <= span.end_ns
            part = hour if is_whole else clip([span], hour)[0]
            raised, summed = self._judge(connection, hour_ns, part)
            replace_rows(connection, tremor_minutes, self._workspace.id, part, raised)
            if is_whole:
                replace_rows(connection, amplitude_hours, self._workspace.id, hour, summed)

    def _judge(
        self, connection: Connection, hour_ns: int, span: Span
    ) -> tuple[list[_Row], list[_Row]]:
        """Return a row for each minute of tremor, and one for the hour if it has enough data."""
        if not (readings := self._read(connection, span)):
            return [], []
        settings, minutes = self._settings, sorted(readings.items())
        channels = sorted({channel for _, own in minutes for channel in own})
        levels = np.array(
            [[own[c].sustained_counts if c in own else nan for c in channels] for _, own in minutes]
        )
        times_ns = np.array([time_ns for time_ns, _ in minutes])
        first = int(np.searchsorted(times_ns, span.start_ns))
        found = judge_network(
            Network(channels, [names(settings.arrestor, each) for each in channels]),
            times_ns,
            levels,
            self._usual(connection, hour_ns, channels),
            self._min_stations,
            settings.arrestor_ratio,
        ).since(first)
        doubtful = np.isfinite(found.ratio) & ~found.quiet_known
        raised = [
            row
            for step in np.flatnonzero(doubtful | (found.ratio >= settings.ratio)).tolist()
            if (row := self._tremor_row(*minutes[first + step], channels, found, step))
        ]
        hour = summarise_period(
            levels[first:], found.quiet_ratio, len(raised) * MINUTE_NS, 60, settings.min_minutes
        )
        row = hour.as_row(channels)
        return raised, [row | {"time": hour_ns}] if row["levels"] else []

    def _read(self, connection: Connection, span: Span) -> dict[int, dict[str, ChannelSigns]]:
        """Return by minute, from a little before `span`, the verticals that can be trusted."""
        volcano_id = self._workspace.id
        known = read_mutes(connection, volcano_id)
        start_ns = span.start_ns - ARRESTOR_MEMORY_NS
        asked = {"volcano_id": volcano_id, "start_ns": start_ns, "end_ns": span.end_ns}
        readings: dict[int, dict[str, ChannelSigns]] = defaultdict(dict)
        for time_ns, *figures in connection.execute(_READINGS, asked):
            channel = (reading := ChannelSigns(*figures)).channel
            is_sound = channel[-1] == "Z" and reading.fault not in (*DISABLING, Fault.FLAT)
            minute = Span(time_ns, time_ns + MINUTE_NS)
            if is_sound and not (known and clip(muted_spans(known, channel), minute)):
                readings[time_ns][channel] = reading
        return readings

    def _usual(self, connection: Connection, hour_ns: int, channels: Sequence[str]) -> Usual:
        if self._learnt is None or self._learnt[0] != (hour_ns, channels):
            unrest = Coverage(read_unrest(connection, self._workspace.id))
            own, month = amplitude_hours.c, baseline_span(hour_ns, unrest)
            query = select(own.time, own.levels, own.raised).order_by(own.time)
            query = query.where(during(amplitude_hours, self._workspace.id, month))
            hours = Periods.from_rows(connection.execute(query).all(), channels)
            usual = usual_levels(hours, hour_ns, unrest)
            for name, level in self._settings.usual_counts:
                given = np.array([names(name, each) for each in channels])
                usual.levels[given], usual.quiet[given] = level, True
            self._learnt = (hour_ns, channels), usual
        return self._learnt[1]

    def _tremor_row(
        self,
        time_ns: int,
        readings: Mapping[str, ChannelSigns],
        channels: Sequence[str],
        found: NetworkSteps,
        step: int,
    ) -> _Row | None:
        """Describe a minute that is raised, or that has no quiet level and other signs."""
        ratio, ratios = float(found.ratio[step]), found.by_station[step]
        limit = self._settings.ratio
        everyone = shaken = [readings[each] for each in compress(channels, np.isfinite(ratios))]
        strongest = max(everyone, key=lambda each: each.sustained_counts)
        if is_raised := ratio >= limit:
            shaken = [readings[each] for each in compress(channels, ratios >= limit)]
            strongest = readings[channels[found.strongest(step)]]
        signs = self._signs.of(time_ns, everyone, shaken)
        if not (is_raised or self._signs.show_tremor(signs, everyone)):
            return None
        return signs._asdict() | {
            "time": time_ns,
            "ratio": round(ratio, 3) if is_raised else None,
            "quiet_known": bool(found.quiet_known[step]),
            "stations": len(shaken),
            "strongest": station_of(strongest.channel),
            "peak_hz": strongest.peak_hz,
            "arrestor_ratio": found.arrestor_at(step),
            "provenance_id": self._workspace.provenance_id,
        }
