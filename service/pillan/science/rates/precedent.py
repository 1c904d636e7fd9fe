"""How a burst's events differ from those that came before: in size, place and family.

Each measure is a ratio that is 1 for events like the past's, and its logarithm is about the
surprise, −ln P, of so large a one.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pillan.model.arrays import Floats, Integers
from pillan.model.constants import KM_PER_DEGREE
from pillan.science.rates.magnitudes import moment_nm

_LEAST_EVENTS, _MOST_PLACES = 20, 1000
_LEAST_RADIUS_KM = 0.5
_COMMON_SHARE = 0.05


class Sources(NamedTuple):
    """Events' columns, NaN where unknown."""

    magnitudes: Floats
    latitudes: Floats
    longitudes: Floats
    depths_km: Floats
    in_new_family: Floats
    """1 or 0 for the member of a family."""


class Departures(NamedTuple):
    moment: Floats
    """The mean moment over the past's. With b = 1, a ratio r comes about once in r bursts."""
    place: Floats
    """How many times fewer past events lie around these than around an ordinary one."""
    families: Floats
    """The share that is in new families, over the past's."""


class Precedent:
    """What past events were like. A measure that too few of them have is 1 for any burst."""

    def __init__(self, past: Sources) -> None:
        moments_nm = moment_nm(past.magnitudes[np.isfinite(past.magnitudes)])
        self._moment_nm = np.nan
        if moments_nm.size >= _LEAST_EVENTS:
            # The mean of so heavy a tail would be that of its one largest event.
            self._moment_nm = float(np.minimum(moments_nm, np.quantile(moments_nm, 0.99)).mean())
        members = past.in_new_family[np.isfinite(past.in_new_family)]
        self._new_share = float(members.mean()) if members.size >= _LEAST_EVENTS else np.nan
        self._tree: KDTree | None = None
        self._asked_km, self._answers = np.full((1, 3), np.inf), np.zeros(1, np.int64)
        places_km = _places_km(past)
        places_km = places_km[np.isfinite(places_km).all(axis=1)]
        if len(places_km) >= _LEAST_EVENTS:
            places_km = places_km[:: -(-len(places_km) // _MOST_PLACES)]
            spread_km = np.median(np.linalg.norm(places_km - np.median(places_km, axis=0), axis=1))
            self._tree, self._radius_km = KDTree(places_km), max(spread_km / 2, _LEAST_RADIUS_KM)
            self._neighbours = float(np.median(self._neighbours_of(places_km[::5])))

    def departures(self, events: Sources, firsts: Integers, stops: Integers) -> Departures:
        """Measure each burst, which holds `events` from one of `firsts` up to one of `stops`."""

        def mean(values: Floats) -> Floats:
            """An event that lacks the value counts as 0, which is ordinary."""
            sums = np.append(0.0, np.cumsum(np.nan_to_num(values)))
            return np.asarray((sums[stops] - sums[firsts]) / np.maximum(stops - firsts, 1))

        rarity = np.zeros(events.depths_km.size)
        if self._tree is not None:
            is_located = np.isfinite(places_km := _places_km(events)).all(axis=1)
            neighbours = self._neighbours_of(places_km[is_located])
            rarity[is_located] = np.log(self._neighbours / (neighbours + 1))
        new_excess = (events.in_new_family - self._new_share) / (self._new_share + _COMMON_SHARE)
        return Departures(
            moment=1 + mean(moment_nm(events.magnitudes) / self._moment_nm - 1),
            place=np.exp(mean(rarity)),
            families=1 + mean(new_excess),
        )

    def _neighbours_of(self, places_km: Floats) -> Integers:
        """Each minute of a swarm asks about nearly the same places, so the last are cached."""
        assert self._tree is not None
        same = np.searchsorted(self._asked_km[:, 0], places_km[:, 0])
        found, is_new = self._answers[same], (self._asked_km[same] != places_km).any(axis=1)
        found[is_new] = self._tree.query_ball_point(
            places_km[is_new], self._radius_km, return_length=True
        )
        order = np.argsort(places_km[:, 0])
        self._asked_km = np.vstack([places_km[order], self._asked_km[-1:]])
        self._answers = np.append(found[order], 0)
        return found


def _places_km(events: Sources) -> Floats:
    """Return points in a frame fixed to the Earth, so that no meridian or origin is special."""
    radius_km = np.degrees(KM_PER_DEGREE) - events.depths_km
    north, east = np.radians(events.latitudes), np.radians(events.longitudes)
    unit = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(np.column_stack(unit) * radius_km[:, None])
