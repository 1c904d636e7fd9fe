"""The `amplitudes` and `tremor` listings."""

from collections.abc import Sequence
from functools import cache
from statistics import median, mode
from typing import Any, cast

import numpy as np
from sqlalchemy import Connection, Row, case, select
from typing_extensions import TypedDict

from pillan.alerts.measures import TremorMinute
from pillan.alerts.stored_measures import read_tremor
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, format_time
from pillan.science.amplitude.ground import reduced_displacement_cm2
from pillan.science.amplitude.tremor import Lasting, episodes
from pillan.settings.distances import summit_distance_km
from pillan.settings.monitoring import CHANNEL_OR_STATION
from pillan.settings.project import Volcano
from pillan.store.amplitude_tables import LEVEL_COLUMNS, amplitude_hours, amplitudes
from pillan.store.progress import read_progress
from pillan.store.span_sets import ALWAYS
from pillan.views.figures import rounded
from pillan.views.paging import Page, Window, query_page
from pillan.views.selection import Selection


class AmplitudeRow(TypedDict):
    volcano: str
    time: str
    channel: str
    exposure: float
    rsam_counts: float | None
    tremor_counts: float | None
    sustained_counts: float | None
    peak_hz: float | None
    band_05_1_counts: float | None
    band_1_2_counts: float | None
    band_2_4_counts: float | None
    band_4_8_counts: float | None
    band_8_16_counts: float | None
    velocity_nm_s: float | None
    displacement_nm: float | None
    reduced_displacement_cm2: float | None
    clipped_s: float
    fault: str | None


class NetworkAmplitudeRow(TypedDict):
    volcano: str
    time: str
    ratio: float | None
    channels: int


class TremorRow(TypedDict):
    volcano: str
    start: str
    end: str
    ongoing: bool
    raised_minutes: int
    ratio: float | None
    peak_ratio: float | None
    peak_time: str
    stations: int
    strongest: str
    peak_hz: float | None
    reduced_displacement_cm2: float | None
    coherence: float | None
    quiet_known: bool


def amplitude_page(
    connection: Connection, selection: Selection, channel: str | None, window: Window
) -> Page[AmplitudeRow]:
    """Return minutes in time order. `channel` is a channel's id, NET.STA or STA."""
    own, volcanoes = amplitudes.c, {each.id: each for each in selection.volcanoes}
    query = select(amplitudes).where(
        own.volcano.in_(volcanoes),
        own.time >= selection.span.start_ns,
        own.time < selection.span.end_ns,
    )
    if channel is not None:
        name = channel.strip().upper().replace(".--.", "..")
        if not CHANNEL_OR_STATION.fullmatch(name):
            raise InputError(
                f"{channel[:40]!r} names no channel: write UW.SEP..EHZ, UW.SEP or SEP."
            )
        pattern = {0: f"%.{name}.%.%", 1: f"{name}.%"}.get(name.count("."), name)
        query = query.where(own.channel.like(pattern))

    @cache
    def distance_km(volcano_id: str, name: str) -> float | None:
        return summit_distance_km(volcanoes[volcano_id], name)

    def as_row(row: Row[Any]) -> AmplitudeRow:
        away_km = row.displacement_nm and distance_km(row.volcano, row.channel)
        reduced_cm2 = reduced_displacement_cm2(row.displacement_nm, away_km) if away_km else None
        head = {"volcano": row.volcano, "time": format_time(row.time), "channel": row.channel}
        stored = (*LEVEL_COLUMNS, "velocity_nm_s", "displacement_nm", "clipped_s", "fault")
        worked = {
            "exposure": min(1.0, round(row.clean_s / 60, 3)),
            "reduced_displacement_cm2": rounded(reduced_cm2),
        }
        return cast(AmplitudeRow, head | {name: row._mapping[name] for name in stored} | worked)

    return query_page(connection, query, (own.time, own.id), window, as_row)


def network_amplitude_page(
    connection: Connection, selection: Selection, window: Window
) -> Page[NetworkAmplitudeRow]:
    own = amplitude_hours.c
    # A cursor holds whole numbers, so a volcano stands in it by its place.
    places = {key: place for place, key in enumerate(sorted(selection.volcano_ids))}
    place = case(places, value=own.volcano).label("place")
    query = select(own.volcano, own.time, own.ratio, own.levels, place).where(
        own.volcano.in_(selection.volcano_ids),
        own.time >= selection.span.start_ns,
        own.time < selection.span.end_ns,
    )
    return query_page(connection, query, (own.time, place), window, _hour_row)


def _hour_row(row: Row[Any]) -> NetworkAmplitudeRow:
    time = format_time(row.time)
    return {"volcano": row.volcano, "time": time, "ratio": row.ratio, "channels": len(row.levels)}


def tremor_rows(connection: Connection, selection: Selection) -> list[TremorRow]:
    """Return the whole of each episode that overlaps the span."""
    rows = []
    for volcano in selection.volcanoes:
        least = Lasting.of(volcano.settings.tremor.min_minutes)
        minutes = read_tremor(connection, volcano.id, ALWAYS)
        cursor_ns = read_progress(connection, volcano.id).cursor_ns or 0
        for run in episodes(np.array([each.time_ns for each in minutes], dtype=np.int64), least):
            span = Span(minutes[run.start].time_ns, minutes[run.stop - 1].time_ns + MINUTE_NS)
            if span.start_ns < selection.span.end_ns and span.end_ns > selection.span.start_ns:
                is_ongoing = cursor_ns - span.end_ns < least.lull_ns
                rows.append(_tremor_row(volcano, minutes[run], span, is_ongoing))
    return sorted(rows, key=lambda row: row["start"])


def _tremor_row(
    volcano: Volcano, minutes: Sequence[TremorMinute], span: Span, is_ongoing: bool
) -> TremorRow:
    peak = max(minutes, key=lambda each: each.ratio or 0)
    ratios = [each.ratio for each in minutes if each.ratio]
    coherences = [each.coherence for each in minutes if each.coherence is not None]
    peaks_hz = [each.peak_hz for each in minutes if each.peak_hz]
    sizes_cm2 = (each.reduced_displacement_cm2 for each in minutes)
    return {
        "volcano": volcano.id,
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "ongoing": is_ongoing,
        "raised_minutes": len(minutes),
        "ratio": rounded(median(ratios)) if ratios else None,
        "peak_ratio": peak.ratio,
        "peak_time": format_time(peak.time_ns),
        "stations": max(each.stations for each in minutes),
        "strongest": mode(each.strongest for each in minutes),
        "peak_hz": rounded(median(peaks_hz), 3) if peaks_hz else None,
        "reduced_displacement_cm2": rounded(max(filter(None, sizes_cm2), default=None)),
        "coherence": rounded(median(coherences), 2) if coherences else None,
        "quiet_known": all(each.quiet_known for each in minutes),
    }
