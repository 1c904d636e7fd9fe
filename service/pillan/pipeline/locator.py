"""A signal's location, by picks where its onsets are sharp and otherwise by envelopes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pillan.model.catalogue import Pick
from pillan.model.location import ENVELOPE, PICKS, Location
from pillan.model.time import SECOND_NS, to_ns
from pillan.pipeline.signals import Signal
from pillan.pipeline.site import Site
from pillan.science.location.envelope_location import best_point, locate_envelopes
from pillan.science.location.envelopes import Envelopes, envelopes_of
from pillan.science.location.phase_picker import pick_phases, refuse_chance_fit
from pillan.science.location.pick_location import Arrival, locate_picks
from pillan.science.location.search import RejectedError, Solution

_USUAL_PICK_ERROR_S = 0.05
_SWAPPED = (
    "The data fit far better with the stations' latitude and longitude swapped: "
    "mend them, or set the volcano's summit to confirm them."
)
_SWAP_VOTES, _SWAP_MORE_PICKS, _SWAP_LESS_MISFIT = 3, 1.2, 0.4


class Locator:
    """Where only the data can show swapped coordinates, it tries both ways until that is clear."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._votes_for_swap = 0

    def __call__(self, signal: Signal, *, with_shifts: bool = True) -> Location:
        """Return the location, or the reason why there is none."""
        site, found = self.site, _first_that_works(self.site, signal)
        if abs(self._votes_for_swap) < _SWAP_VOTES and site.swapped:
            other = _first_that_works(site.swapped, signal.at(site.swapped))
            self._votes_for_swap += _fits_better(other, found) - _fits_better(found, other)
        if self._votes_for_swap > 0:
            return Location(rejected=_SWAPPED)
        if with_shifts and found.method == ENVELOPE:
            found.detail["velocity_shifts"] = _velocity_shifts(site, signal, found)
        return found


def _first_that_works(site: Site, signal: Signal) -> Location:
    wanted = site.volcano.settings.location.method if signal.near_s is not None else ENVELOPE
    methods: dict[str, Callable[[Site, Signal], Location]] = {
        PICKS: _by_picks,
        ENVELOPE: _by_envelopes,
    }
    reasons: list[str] = []
    for name in methods if wanted == "auto" else [wanted]:
        try:
            found = methods[name](site, signal)
        except RejectedError as error:
            reasons.append(f"{'By ' + name + ': ' if wanted == 'auto' else ''}{error}")
        else:
            found.detail["notes"] += reasons
            return found
    return Location(rejected=" ".join(reasons))


def _fits_better(other: Location, own: Location) -> bool:
    if other.rejected or own.rejected or other.method != own.method:
        return other.method == PICKS and len(other.picks) > 1.5 * (other.stations or 0)
    if own.method == PICKS:
        used, others_used = (sum(each.weight or 0 for each in one.picks) for one in (own, other))
        if others_used < used or others_used >= _SWAP_MORE_PICKS * used + 1:
            return others_used > used
    return bool(other.detail["misfit"] < _SWAP_LESS_MISFIT * own.detail["misfit"])


def _by_picks(site: Site, signal: Signal) -> Location:
    settings, search, zero_ns = (
        site.volcano.settings.location,
        site.pick_search,
        signal.zero_ns or 0,
    )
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
    with suppress(*[RejectedError] * bool(reviewed)):
        arrivals, start = pick_phases(
            signal.recordings,
            search,
            settings.pick_band_hz,
            signal.near_s or {},
            settings.min_stations,
        )
    taken = {(each.station, each.phase) for each in reviewed}
    arrivals = reviewed + [each for each in arrivals if (each.station, each.phase) not in taken]
    fit = locate_picks(arrivals, search, settings.min_stations, None if reviewed else start)
    if not reviewed:
        refuse_chance_fit(arrivals, fit, needs_s=settings.method != PICKS)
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
    return replace(_located(site, signal, PICKS, fit.solution), origin_time=origin_ns, picks=picks)


def _envelopes(site: Site, signal: Signal) -> Envelopes:
    settings = site.volcano.settings.location
    smoothing_hz = settings.smoothing_hz or signal.smoothing_hz
    return envelopes_of(signal.recordings, signal.window_s, settings.band_hz, smoothing_hz)


def _by_envelopes(site: Site, signal: Signal) -> Location:
    settings = site.volcano.settings.location
    solution = locate_envelopes(
        _envelopes(site, signal),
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
    azimuths = np.sort(np.degrees(np.arctan2(apart[:, 0], apart[:, 1])))
    gap_deg = round(float(np.diff(azimuths, append=azimuths[0] + 360).max()))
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
    settings, envelopes = site.volcano.settings.location, _envelopes(site, signal)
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
