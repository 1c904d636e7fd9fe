"""A signal's location, by picks where its onsets are sharp and otherwise by envelopes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from math import hypot
from typing import Any

import numpy as np

from pillan.location.coordinate_order import CoordinateOrder, OtherSignals
from pillan.location.signals import Signal, envelopes_in
from pillan.location.site import Site
from pillan.model.catalogue import Pick
from pillan.model.location import ENVELOPE, PICKS, Location
from pillan.model.time import SECOND_NS, to_ns
from pillan.science.location.envelope_location import best_point, locate_envelopes
from pillan.science.location.phase_picker import find_slots, name_onsets, refuse_chance_fit
from pillan.science.location.pick_checks import (
    LaterEventError,
    OtherSpeed,
    better_speed,
    refuse_later_event,
    refuse_refraction,
)
from pillan.science.location.pick_location import Arrival, locate_picks
from pillan.science.location.repicking import better_reading
from pillan.science.location.search import RejectedError, Solution, widest_gap_deg

_USUAL_PICK_ERROR_S = 0.05


class Locator:
    def __init__(self, site: Site, other_signals: OtherSignals = tuple) -> None:
        self._site, self.order = site, CoordinateOrder(site, other_signals)

    def __call__(self, signal: Signal, *, with_shifts: bool = True) -> Location:
        """Return the location, or the reason why there is none."""
        found = self.order.judged(first_that_works(self._site, signal), lambda: signal)
        if with_shifts and found.method == ENVELOPE:
            found.detail["velocity_shifts"] = _velocity_shifts(self._site, signal, found)
        return found


def first_that_works(site: Site, signal: Signal) -> Location:
    """Return the location before the order of the coordinates is judged, which is the network's."""
    wanted = site.volcano.settings.location.method if signal.near_s is not None else ENVELOPE
    methods: dict[str, Callable[[Site, Signal], Location]] = {
        PICKS: _by_picks,
        ENVELOPE: _by_envelopes,
    }
    reasons: list[str] = []
    for name in methods if wanted == "auto" else [wanted]:
        try:
            found = methods[name](site, signal)
        except LaterEventError as error:
            return Location(rejected=str(error))
        except RejectedError as error:
            reasons.append(f"{'By ' + name + ': ' if wanted == 'auto' else ''}{error}")
        else:
            found.detail["notes"] += reasons
            return found
    return Location(rejected=" ".join(reasons))


def _by_picks(site: Site, signal: Signal) -> Location:
    settings, search = site.volcano.settings.location, site.pick_search
    zero_ns = signal.zero_ns or 0
    reviewed = [
        Arrival(
            each.station,
            each.point,
            pick.phase,
            (pick.time_ns - zero_ns) / SECOND_NS,
            pick.error_s or _USUAL_PICK_ERROR_S,
            pick.channel,
        )
        for pick in signal.reviewed
        for each in signal.recordings
        if pick.is_at(each.station)
    ]
    arrivals: list[Arrival] = []
    slots = find_slots(signal.recordings, settings.pick_band_hz, signal.earliest_s)
    near_s, reading = signal.near_s or {}, None
    with suppress(*[RejectedError] * bool(reviewed)):
        arrivals, start = name_onsets(slots, search, near_s, settings.min_stations)
    taken = {(each.station, each.phase) for each in reviewed}
    arrivals = reviewed + [each for each in arrivals if (each.station, each.phase) not in taken]
    fit = locate_picks(arrivals, search, settings.min_stations, None if reviewed else start)
    if not reviewed:
        refuse_chance_fit(arrivals, fit, needs_s=settings.method != PICKS)
        refuse_later_event(arrivals, near_s)
        others = site.rescaled_pick_searches
        reading = better_reading(slots, arrivals, fit, others, near_s, settings.min_stations)
    picks = tuple(
        Pick(
            each.station,
            each.phase,
            zero_ns + to_ns(each.time_s),
            each.channel,
            round(each.error_s, 3),
            float(used),
        )
        for each, used in zip(arrivals, fit.used, strict=True)
    )
    origin_ns = None if signal.zero_ns is None else zero_ns + to_ns(round(fit.origin_s, 3))
    found = _doubted(site, signal, list(compress(arrivals, fit.used)), fit.solution, reading)
    return replace(found, origin_time=origin_ns, picks=picks)


def _doubted(
    site: Site, signal: Signal, used: list[Arrival], solution: Solution, reading: OtherSpeed | None
) -> Location:
    """Return a solution of picks, with errors that allow for speeds that the picks prefer."""
    search, notes = site.pick_search, []
    if solution.point[2] >= site.volcano.settings.location.deep_km:
        refuse_refraction(used, search.times, solution.point)
    if other := reading or better_speed(used, search, solution.point):
        across_km, down_km = hypot(*other.shift_km[:2]), abs(other.shift_km[2])
        solution = solution._replace(
            horizontal_error_km=hypot(solution.horizontal_error_km or 0, across_km),
            vertical_error_km=hypot(solution.vertical_error_km or 0, down_km),
        )
        notes.append(
            f"The picks fit {other.factor:.2f} times the model's speeds far better. That moves it "
            f"{across_km:.1f} km across and {down_km:.1f} km in depth, which the errors include."
        )
    search.refuse_edge(solution.point, 2 * (solution.horizontal_error_km or 0))
    found = _located(site, signal, PICKS, solution)
    found.detail["notes"] += notes
    return found


def _by_envelopes(site: Site, signal: Signal) -> Location:
    settings = site.volcano.settings.location
    solution = locate_envelopes(
        envelopes_in(site, signal),
        site.envelope_search,
        settings.min_correlation,
        settings.min_stations,
    )
    return _located(site, signal, ENVELOPE, solution)


def _located(site: Site, signal: Signal, method: str, solution: Solution) -> Location:
    point, horizontal_km, vertical_km = solution[:3]
    limit_km = site.volcano.settings.location.max_error_km
    if horizontal_km is not None and horizontal_km > limit_km:
        raise RejectedError(
            f"The epicentre is uncertain by {horizontal_km:.1f} km, "
            f"and location.max_error_km is {limit_km:g}."
        )
    notes = site.assumptions(point)
    if horizontal_km is None:
        notes.append("Three stations give no estimate of the error.")
    if vertical_km is None:
        notes.append("The depth is unconstrained.")
    elif point[2] <= site.pick_search.volume.ground_km(point):
        notes.append("The best fit is at the surface, where a wrong velocity model can put it.")
    apart = np.array([r.point - point for r in signal.recordings if r.station in solution.stations])
    gap_deg = round(widest_gap_deg(apart))
    latitude, longitude = site.frame.to_degrees(point)
    return Location(
        method,
        round(float(latitude), 5),
        round(float(longitude), 5),
        # Rounded downward into the ground.
        None if vertical_km is None else float(np.ceil(point[2] * 1000) / 1000),
        None if horizontal_km is None else round(float(horizontal_km), 3),
        None if vertical_km is None else round(float(vertical_km), 3),
        stations=len(solution.stations),
        detail={"misfit": round(solution.misfit, 4), "gap_deg": gap_deg, "notes": notes}
        | site.ice_at(point, horizontal_km),
    )


def _velocity_shifts(site: Site, signal: Signal, found: Location) -> list[dict[str, Any]]:
    """Return how far the solution moves at each trial speed."""
    settings, envelopes = site.volcano.settings.location, envelopes_in(site, signal)
    own = site.frame.to_km(found.latitude or 0, found.longitude or 0, found.depth_km or 0)
    shifts = []
    for speed in settings.trial_vs_km_s:
        search = site.search_at(speed)
        if (point := best_point(envelopes, search, settings.min_correlation)) is not None:
            has_depth = found.depth_km is not None and not search.is_at_floor(point)
            shifts.append(
                {
                    "vs_km_s": speed,
                    "horizontal_km": round(float(np.hypot(*(point - own)[:2])), 3),
                    "deeper_km": round(float(point[2] - own[2]), 3) if has_depth else None,
                }
            )
    return shifts
