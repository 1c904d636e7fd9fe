"""The `amplitudes` and `tremor` listings."""

from functools import cache
from itertools import chain
from statistics import median, mode
from typing import Any, cast

from sqlalchemy import Connection, Row, case, literal, select
from typing_extensions import TypedDict

from pillan.alerts.measures import Tremor
from pillan.alerts.stored_measures import read_tremor_series
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, TimeText, format_time
from pillan.queries.listing import Listing, paged
from pillan.queries.paging import OrderedQuery, Page, Window, merged_page
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.amplitude.reduced_displacement import reduced_displacement_cm2
from pillan.science.amplitude.tremor import episodes
from pillan.settings.distances import summit_distance_km
from pillan.settings.monitoring import CHANNEL_OR_STATION, names
from pillan.settings.project import Volcano
from pillan.store.progress import read_progress
from pillan.store.rsam import rsam_channels
from pillan.store.tables.amplitudes import LEVEL_COLUMNS, amplitude_hours, amplitudes
from pillan.store.tables.rsam import rsam_periods, rsam_values


class AmplitudeRow(TypedDict):
    volcano: str
    time: TimeText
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
    imported_step_s: int | None
    """Of an imported value, which is in its own unit and has only `rsam_counts`."""


class NetworkAmplitudeRow(TypedDict):
    volcano: str
    time: TimeText
    ratio: float | None
    channels: int
    imported_step_s: int | None


class TremorRow(TypedDict):
    volcano: str
    start: TimeText
    end: TimeText
    ongoing: bool
    raised_minutes: int
    ratio: float | None
    peak_ratio: float | None
    peak_time: TimeText
    stations: int
    strongest: str
    peak_hz: float | None
    reduced_displacement_cm2: float | None
    coherence: float | None
    quiet_known: bool
    imported_step_s: int | None


def amplitude_listing(
    channel: str | None, network: bool
) -> Listing[AmplitudeRow | NetworkAmplitudeRow]:
    if network and channel:
        raise InputError("--network is of all channels, so leave out --channel.")
    return paged(network_amplitude_page) if network else paged(amplitude_page, channel)


def amplitude_page(
    connection: Connection, selection: Selection, channel: str | None, window: Window
) -> Page[AmplitudeRow]:
    """Return minutes in time order. `channel` is a channel's id, NET.STA or STA."""
    own, volcanoes = amplitudes.c, {each.id: each for each in selection.volcanoes}
    query = select(amplitudes).where(*selection.conditions(amplitudes))
    # Imported rows are sorted among the others by their negated ids.
    rsam, place = rsam_values.c, (-rsam_values.c.id).label("place")
    imported = select(rsam_values, place).where(*selection.conditions(rsam_values))
    if channel is not None:
        name = channel.strip().upper().replace(".--.", "..")
        given = [
            each
            for volcano_id in volcanoes
            for each in chain(*rsam_channels(connection, volcano_id).values())
            if names(name, each.upper())
        ]
        if not (given or CHANNEL_OR_STATION.fullmatch(name)):
            raise InputError(
                f"{channel[:40]!r} names no channel: write UW.SEP..EHZ, UW.SEP or SEP."
            )
        pattern = {0: f"%.{name}.%.%", 1: f"{name}.%"}.get(name.count("."), name)
        query = query.where(own.channel.like(pattern))
        imported = imported.where(rsam.channel.in_(given))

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
            "imported_step_s": None,
        }
        return cast(AmplitudeRow, head | {name: row._mapping[name] for name in stored} | worked)

    listings = (query, (own.time, own.id), as_row), (imported, (rsam.time, place), _imported_row)
    return merged_page(connection, listings, window)


def _imported_row(row: Row[Any]) -> AmplitudeRow:
    known = {"volcano": row.volcano, "time": format_time(row.time), "channel": row.channel}
    known |= {"exposure": 1.0, "rsam_counts": row.rsam, "clipped_s": 0.0}
    known |= {"imported_step_s": row.step_s}
    return cast(AmplitudeRow, dict.fromkeys(AmplitudeRow.__annotations__) | known)


def network_amplitude_page(
    connection: Connection, selection: Selection, window: Window
) -> Page[NetworkAmplitudeRow]:
    # A cursor holds whole numbers, so one number encodes a volcano and a step.
    places = {key: place for place, key in enumerate(sorted(selection.volcano_ids))}
    listings: list[OrderedQuery[NetworkAmplitudeRow]] = []
    for table, step_s in ((amplitude_hours, literal(0)), (rsam_periods, rsam_periods.c.step_s)):
        own = table.c
        place = (case(places, value=own.volcano) + len(places) * step_s).label("place")
        columns = [*own["volcano", "time", "ratio", "levels"], step_s.label("step_s"), place]
        query = select(*columns)
        listings.append((query.where(*selection.conditions(table)), (own.time, place), _hour_row))
    return merged_page(connection, listings, window)


def _hour_row(row: Row[Any]) -> NetworkAmplitudeRow:
    return {
        "volcano": row.volcano,
        "time": format_time(row.time),
        "ratio": row.ratio,
        "channels": len(row.levels),
        "imported_step_s": row.step_s or None,
    }


def tremor_rows(connection: Connection, selection: Selection) -> list[TremorRow]:
    """Return the whole of each episode that overlaps the span."""
    rows = []
    for volcano in selection.volcanoes:
        cursor_ns = read_progress(connection, volcano.id).cursor_ns or 0
        for tremor in read_tremor_series(connection, volcano):
            for run in episodes(tremor.times_ns, tremor.lasting):
                first_ns, last_ns = tremor.times_ns[[run.start, run.stop - 1]].tolist()
                span = Span(first_ns + MINUTE_NS - tremor.step_ns, last_ns + MINUTE_NS)
                if span.overlaps(selection.span):
                    is_recent = cursor_ns - span.end_ns < tremor.lasting.lull_ns
                    is_ongoing = is_recent and not tremor.is_imported
                    rows.append(_tremor_row(volcano, tremor, run, span, is_ongoing))
    return sorted(rows, key=lambda row: row["start"])


def _tremor_row(
    volcano: Volcano, tremor: Tremor, run: slice, span: Span, is_ongoing: bool
) -> TremorRow:
    minutes = tremor.minutes[run]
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
        "raised_minutes": len(minutes) * tremor.step_ns // MINUTE_NS,
        "ratio": rounded(median(ratios)) if ratios else None,
        "peak_ratio": peak.ratio,
        "peak_time": format_time(peak.time_ns + MINUTE_NS - tremor.step_ns),
        "stations": max(each.stations for each in minutes),
        "strongest": mode(each.strongest for each in minutes),
        "peak_hz": rounded(median(peaks_hz), 3) if peaks_hz else None,
        "reduced_displacement_cm2": rounded(max(filter(None, sizes_cm2), default=None)),
        "coherence": rounded(median(coherences), 2) if coherences else None,
        "quiet_known": all(each.quiet_known for each in minutes),
        "imported_step_s": tremor.imported_step_s,
    }
