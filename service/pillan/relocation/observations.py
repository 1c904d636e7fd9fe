"""Stored events as double difference needs them: a start, an origin time, and arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pillan.formats.hypodd.data import HypoddOrigin, HypoddStation
from pillan.location.earth import frame_of, placed_stations, station_points, travel_times
from pillan.model.arrays import Flags, Floats
from pillan.model.catalogue import Pick
from pillan.model.channel import Station
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, to_ns
from pillan.relocation.case import PHASES, Geometry
from pillan.relocation.storage import Candidate
from pillan.science.relocation.fit import MIN_STATIONS
from pillan.settings.project import Volcano

NO_START = "neither it, its template nor its family has a location with a depth"

_FULL_WEIGHT_ERROR_S = 0.03
_LONGEST_MISFIT_S = 10.0
_PICKS_FOR_A_CORRECTION = 3


@dataclass(frozen=True)
class Observations:
    """Tables are events by slots, with times from each event's origin."""

    events: list[Candidate]
    stations: list[Station]
    geometry: Geometry
    pick_weights: Floats
    """0 where there is no pick."""
    arrival_s: Floats
    """The pick, or else when the phase is due."""
    is_due: Flags
    """Whether the station is in reach, and the event has that phase."""
    begins_with_s: Flags


def gather(
    volcano: Volcano, candidates: Sequence[Candidate]
) -> tuple[Observations, dict[int, str]]:
    """Return the events that can take part, and by id why each of the others cannot."""
    settings, frame = volcano.settings.relocation, frame_of(volcano)
    stations = placed_stations(volcano)
    if frame is None or len(stations) < MIN_STATIONS:
        raise InputError(
            f"Relocation needs {MIN_STATIONS} stations with coordinates, and {volcano.title} has "
            f"{len(stations)}: give them with `pillan import stations`."
        )
    points, times = station_points(volcano, frame), travel_times(volcano)
    sites = [_site(each, -1000 * float(points[each.id][2])) for each in stations]
    left_out = {each.id: NO_START for each in candidates if each.start is None}
    placed = [(each, each.start) for each in candidates if each.start is not None]
    if not placed:
        raise InputError(
            "No event has a location to start from: locate them, or import a catalogue."
        )
    origins = [
        HypoddOrigin(each.id, each.time_ns, *start, each.magnitude) for each, start in placed
    ]
    every = Geometry(frame, origins, sites, times)
    distance_km = np.linalg.norm(every.start_km[:, None] - every.sites_km, axis=2)
    is_near = distance_km <= settings.max_distance_km
    for index in np.flatnonzero(~is_near.any(axis=1)):
        left_out[origins[index].id] = (
            f"it lies {distance_km[index].min():,.0f} km from the nearest station: "
            "it is not local, or latitude and longitude are swapped"
        )
    events = [each for each, _ in placed]
    picked_s, weights = _pick_tables(events, stations)
    weights *= np.repeat(is_near, 2, axis=1)
    begins_with_s = ~weights[:, ::2].any(axis=1) & np.array(
        [settings.lp_onset == "S" and each.event_class == EventClass.LP for each in events]
    )
    origin_s = _origins_s(events, every.travel_s, picked_s, weights, begins_with_s)
    picked_s -= origin_s[:, None]
    weights[np.abs(picked_s - every.travel_s) > _LONGEST_MISFIT_S] = 0
    due_s = every.travel_s + _corrections_s(picked_s - every.travel_s, weights > 0)
    is_due = np.repeat(is_near, 2, axis=1)
    is_due[begins_with_s, ::2] = False
    origins = [
        each._replace(time_ns=each.time_ns + to_ns(shift_s))
        for each, shift_s in zip(origins, origin_s.tolist(), strict=True)
    ]
    geometry = Geometry(frame, origins, sites, times)
    arrival_s = np.where(weights > 0, picked_s, due_s)
    found = Observations(events, stations, geometry, weights, arrival_s, is_due, begins_with_s)
    return found, left_out


def _site(station: Station, elevation_m: float) -> HypoddStation:
    name = station.id.replace("*", "").replace(".", "")
    return HypoddStation(name, station.latitude or 0.0, station.longitude or 0.0, elevation_m)


def _pick_tables(events: Sequence[Candidate], stations: Sequence[Station]) -> tuple[Floats, Floats]:
    """Return the picks' times after each event's own time, and their weights."""
    times_s, weights = np.zeros((2, len(events), 2 * len(stations)))
    known: dict[str, int | None] = {}
    for row, event in enumerate(events):
        for pick in event.picks:
            if pick.station not in known:
                found = (at for at, each in enumerate(stations) if pick.is_at(each.id))
                known[pick.station] = next(found, None)
            if (station := known[pick.station]) is not None:
                slot = 2 * station + PHASES.index(pick.phase)
                if not weights[row, slot]:
                    times_s[row, slot] = (pick.time_ns - event.time_ns) / SECOND_NS
                    weights[row, slot] = _weight(pick)
    return times_s, weights


def _weight(pick: Pick) -> float:
    if pick.error_s and pick.weight != 0:
        return min(_FULL_WEIGHT_ERROR_S / pick.error_s, 1.0)
    return 1.0 if pick.weight is None else min(pick.weight, 1.0)


def _origins_s(
    events: Sequence[Candidate],
    travel_s: Floats,
    picked_s: Floats,
    weights: Floats,
    begins_with_s: Flags,
) -> Floats:
    """Return each origin time after the event's own time."""
    origin_s = np.empty(len(events))
    for row, event in enumerate(events):
        if event.origin_ns is not None:
            origin_s[row] = (event.origin_ns - event.time_ns) / SECOND_NS
        elif (is_picked := weights[row] > 0).any():
            origin_s[row] = np.median((picked_s[row] - travel_s[row])[is_picked])
        else:
            first_s = travel_s[row, int(begins_with_s[row]) :: 2].min()
            origin_s[row] = (event.onset_ns - event.time_ns) / SECOND_NS - first_s
    return origin_s


def _corrections_s(misfit_s: Floats, is_picked: Flags) -> Floats:
    """Return by how much each slot's picks usually come after the model's time."""
    return np.array(
        [
            np.median(column[own]) if own.sum() >= _PICKS_FOR_A_CORRECTION else 0.0
            for column, own in zip(misfit_s.T, is_picked.T, strict=True)
        ]
    )
