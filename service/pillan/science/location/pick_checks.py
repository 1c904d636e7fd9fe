"""Checks for other explanations of the picks, which a close fit and a small error leave open."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pillan.model.arrays import Floats
from pillan.science.location.outside_grid import widened
from pillan.science.location.pick_location import Arrival, model_error_s, travel_times_s
from pillan.science.location.search import RejectedError, Search, widest_gap_deg
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import UniformModel

_SAME_ONSET_S, _FEWEST_FOR_A_FRONT = 0.2, 4
_TRIGGER_ERROR_S = 1.0
_FASTEST_REFRACTION_KM_S = 8.2  # Pn
_SLOWNESS_SCALES, _SIGNIFICANCE, _UNKNOWNS = (0.6, 1.6), 0.01, 5


class OtherSpeed(NamedTuple):
    factor: float
    """Of the model's speeds."""
    shift_km: Floats


def refuse_two_events(
    arrivals: Sequence[Arrival], onsets_s: Mapping[str, Floats], times: TravelTimes, point: Floats
) -> None:
    """In a swarm, waves of two events can pass for the P and S of one deep source.

    That S then has a partner among the verticals' other onsets: a P of its own, or an S if it is
    a P itself. Wadati's relation finds it in any velocity model: from the origin time on, the P
    takes the same share of the S's time at every station.
    """
    late = [each for each in arrivals if each.phase == "S" and each.station in onsets_s]
    if len(late) < _FEWEST_FOR_A_FRONT:
        return
    s_s, travel_s = np.array([each.time_s for each in late]), travel_times_s(late, times, point)
    shares = times.from_stations_s("P", point, np.array([each.point for each in late])) / travel_s
    origins_s = np.arange(np.median(s_s - travel_s), s_s.min(), _SAME_ONSET_S / 4)
    met = np.zeros((2, origins_s.size))
    for arrival, share in zip(late, shares, strict=True):
        taken_s = [each.time_s for each in arrivals if each.station == arrival.station]
        own_s = onsets_s[arrival.station]
        spare_s = own_s[np.abs(own_s[:, None] - taken_s).min(axis=1) > _SAME_ONSET_S]
        due_s = origins_s + np.outer([share, 1 / share], arrival.time_s - origins_s)
        is_met = (np.abs(spare_s[:, None, None] - due_s) < _SAME_ONSET_S).any(axis=0)
        is_met[1] &= (arrival.channel or "").endswith("Z")  # an S on a horizontal is no P
        met += is_met
    if (most := int(met.max(initial=0))) >= _FEWEST_FOR_A_FRONT and most > len(late) / 2:
        raise RejectedError(
            f"At {most} of {len(late)} stations the S pairs as well with another onset, so the "
            "picks may belong to two events."
        )


class LaterEventError(RejectedError):
    """A later event dominates the window, so envelopes would locate that one too."""


def refuse_later_event(
    arrivals: Sequence[Arrival], near_s: Mapping[str, tuple[float, float]]
) -> None:
    """No station triggers before its P. One may have on noise, but hardly two."""
    early = sum(
        each.time_s - near_s[each.station][1] > _TRIGGER_ERROR_S
        for each in arrivals
        if each.phase == "P" and each.station in near_s
    )
    if early >= 2:
        raise LaterEventError(
            f"The picks belong to a later event: {early} stations had triggered before their P."
        )


def refuse_refraction(arrivals: Sequence[Arrival], times: TravelTimes, point: Floats) -> None:
    """Reject a deep source beside the network, if the medium is uniform.

    The waves of a distant shallow source dive, and cross the network at the speed of the deep
    crust. Straight rays can only do that by coming from below.
    """
    if not isinstance(times.model, UniformModel):
        return
    rays = np.array([each.point for each in arrivals]) - point
    sine = np.median(np.hypot(*rays[:, :2].T) / np.linalg.norm(rays, axis=1))
    if widest_gap_deg(rays) > 180 and times.model.vp_km_s < sine * _FASTEST_REFRACTION_KM_S:
        raise RejectedError(
            "A uniform medium cannot tell a deep source beside the network from a shallow one "
            "farther outside it (location.velocity_model)."
        )


def better_speed(arrivals: Sequence[Arrival], search: Search, point: Floats) -> OtherSpeed | None:
    """Scale all speeds by one free factor. Returns None unless an F test prefers that fit."""
    if (spare := len(arrivals) - _UNKNOWNS) < 2:
        return None
    errors_s = model_error_s(travel_times_s(arrivals, search.times, point))
    weights = 1 / (errors_s**2 + np.square([each.error_s for each in arrivals]))
    picked_s = np.array([each.time_s for each in arrivals])
    picked_s -= picked_s @ weights / weights.sum()

    def fit(points: Floats, limits: tuple[float, float]) -> tuple[Floats, Floats]:
        taken_s = np.moveaxis(travel_times_s(arrivals, search.times, points), 0, -1)
        taken_s = taken_s - (taken_s @ weights / weights.sum())[..., None]
        scale = np.clip((taken_s * picked_s) @ weights / (taken_s**2 @ weights), *limits)
        return (picked_s - scale[..., None] * taken_s) ** 2 @ weights, scale

    [moved], [least] = widened(search).refine(
        lambda points: fit(points, _SLOWNESS_SCALES)[0], point[None], 0.05
    )
    gain = max(float(fit(point[None], (1, 1))[0][0]) - least, 0)
    if fdtrc(1, spare, gain / max(least / spare, 1e-9)) > _SIGNIFICANCE:
        return None
    return OtherSpeed(1 / float(fit(moved[None], _SLOWNESS_SCALES)[1][0]), moved - point)
