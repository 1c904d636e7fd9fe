"""Automatic P and S picks: the onsets, among all that the stations show, that one source explains.

An onset alone does not tell its phase, nor its event in a swarm. So each of a few anchoring
onsets is taken in turn as P and as S, which fixes an origin time at every node of the grid, and
the source whose predicted arrivals meet most onsets sets their phases. The method is pillan's own.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.science.location.onsets import Onset, find_onsets
from pillan.science.location.pick_checks import refuse_two_events
from pillan.science.location.pick_location import Arrival, PickFit, model_error_s, travel_times_s
from pillan.science.location.recordings import Recording
from pillan.science.location.search import RejectedError, Search

SHARP_RATIO = 8.0
"""An onset is sharp if the power rises this many times."""

_ANCHORS, _ANCHOR_REACH_S = 4, 1.0
_VERTICAL_S_WORTH = 0.6
_FULL_RATIO = 30.0
_SCORE_RATE_HZ = 25
_PICK_WITHIN = 3.0
_LEAST_S_AFTER_P_S = 0.15
_MIN_EXPLAINED = 0.75
_MIN_BOTH_PHASES, _MIN_SINGLE_PHASES, _MAX_SCATTER = 3, 7, 1.0


class PhaseCandidates(NamedTuple):
    """One phase at one station, and the onsets that could be it. Also called a *slot*."""

    station: str
    point: Floats
    phase: Phase
    onsets: list[Onset]
    worth: float


def find_slots(
    recordings: Iterable[Recording], band_hz: tuple[float, float], earliest_s: float
) -> list[PhaseCandidates]:
    passed = filter(None, (each.band_passed(band_hz) for each in recordings))
    return [slot for each in passed for slot in _slots(each, earliest_s) if slot.onsets]


def name_onsets(
    slots: list[PhaseCandidates],
    search: Search,
    near_s: Mapping[str, tuple[float, float]],
    min_stations: int,
) -> tuple[list[Arrival], Floats]:
    """Return the picks, and the rough source that named them.

    `near_s` gives, for some stations, a span of time in which the event has an onset.
    """
    sharp = {slot.station for slot in slots for each in slot.onsets if each.ratio >= SHARP_RATIO}
    anchors = _anchors(slots, near_s)
    if len(sharp) < min_stations or not anchors:
        raise RejectedError(
            f"Onsets are sharp at {len(sharp)} of the {min_stations} stations needed."
        )
    score = _OnsetScore(slots, search)
    starts = np.array([score.best_node(*anchor) for anchor in anchors])
    points, costs = search.refine(lambda tried: -score.scores(tried, anchors), starts, 0.05)
    best = int(costs.argmin())
    arrivals = _named(slots, score, points[best], anchors[best])
    explained = sharp & {each.station for each in arrivals}
    if len(explained) < max(_MIN_EXPLAINED * len(sharp), min_stations):
        raise RejectedError(
            f"One source explains the onsets at only {len(explained)} of {len(sharp)} stations."
        )
    upward = [slot for slot in slots if slot.phase == "P"]
    p_onsets_s = {slot.station: np.array([each.time_s for each in slot.onsets]) for slot in upward}
    refuse_two_events(arrivals, p_onsets_s, search.times, points[best])
    return arrivals, points[best]


def _slots(recording: Recording, earliest_s: float) -> list[PhaseCandidates]:
    vertical = [row for row, name in enumerate(recording.channels) if name.endswith("Z")]
    others = [row for row in range(len(recording.channels)) if row not in vertical]
    upward, sideways = (
        [each for each in find_onsets(recording, rows) if each.time_s >= earliest_s]
        for rows in (vertical, others)
    )
    place = recording.station, recording.point
    return [
        PhaseCandidates(*place, "P", upward if vertical else sideways, 1.0),
        PhaseCandidates(*place, "S", sideways, 1.0)
        if others
        else PhaseCandidates(*place, "S", upward, _VERTICAL_S_WORTH),
    ]


def _anchors(
    slots: list[PhaseCandidates], near_s: Mapping[str, tuple[float, float]]
) -> list[tuple[int, float]]:
    """Return (slot, time) of the strongest onsets that are surely the event's, for each phase."""
    found: dict[Phase, list[tuple[float, int, float]]] = {"P": [], "S": []}
    for index, slot in enumerate(slots):
        start_s, end_s = near_s.get(slot.station, (np.inf, np.inf))
        near = [
            (each.ratio, index, each.time_s)
            for each in slot.onsets
            if start_s - _ANCHOR_REACH_S <= each.time_s <= end_s + _ANCHOR_REACH_S
        ]
        found[slot.phase] += sorted(near)[-1:]
    return [each[1:] for group in found.values() for each in sorted(group)[-_ANCHORS:]]


class _OnsetScore:
    """How well a predicted arrival meets each slot's onsets: a bell curve about each onset."""

    def __init__(self, slots: list[PhaseCandidates], search: Search) -> None:
        self._slots, self._search = slots, search
        most = max(len(slot.onsets) for slot in slots)
        table = np.zeros((3, len(slots), most))
        for index, slot in enumerate(slots):
            own = [(each.time_s, each.error_s, np.log(each.ratio)) for each in slot.onsets]
            table[:, index, : len(own)] = np.transpose(own)
        self._times_s = table[0]
        worth = np.array([[slot.worth] for slot in slots])
        self._worths = np.minimum(table[2] / np.log(_FULL_RATIO), 1) * worth
        # One tolerance for every source, or a distant one would win by its looser fit.
        middle = np.array([0, 0, search.volume.top_km + search.volume.radius_km / 5])
        usual_s = model_error_s(travel_times_s(slots, search.times, middle))
        self._tolerances_s = np.hypot(table[1], 1.5 * usual_s[:, None])
        # On the grid the bells are as wide as the time that a wave takes to cross half a cell.
        widths_s = [
            0.1 + 0.4 * search.step_km / search.times.model.speed_km_s(slot.phase, middle)
            for slot in slots
        ]
        self._first_s = self._times_s.min() - 5
        axis_s = np.arange(self._first_s, self._times_s.max() + 5, 1 / _SCORE_RATE_HZ)
        apart = (axis_s - self._times_s[..., None]) / np.reshape(widths_s, (-1, 1, 1))
        self._bells = (self._worths[..., None] * np.exp(-0.5 * apart**2)).max(axis=1)
        self._ticks = [
            (search.node_times_s(slot.phase, slot.point) * _SCORE_RATE_HZ).astype(np.intp)
            for slot in slots
        ]

    def best_node(self, anchor: int, time_s: float) -> Floats:
        origin = round((time_s - self._first_s) * _SCORE_RATE_HZ) - self._ticks[anchor]
        scores = np.zeros(origin.size)
        for bell, ticks in zip(self._bells, self._ticks, strict=True):
            scores += bell.take(origin + ticks, mode="clip")
        return np.asarray(self._search.nodes[scores.argmax()])

    def misses(self, points: Floats, anchors: list[tuple[int, float]]) -> Floats:
        """Return how far each onset is from its prediction, in errors: (slot, onset, k, m)."""
        travel_s = travel_times_s(self._slots, self._search.times, points)
        rows, times_s = map(np.array, zip(*anchors, strict=True))
        origin_s = times_s[:, None] - travel_s[rows, np.arange(len(rows))]
        apart_s = self._times_s[..., None, None] - (origin_s + travel_s)[:, None]
        return np.asarray(np.abs(apart_s) / self._tolerances_s[..., None, None])

    def scores(self, points: Floats, anchors: list[tuple[int, float]]) -> Floats:
        fits = self._worths[..., None, None] / (1 + 0.5 * self.misses(points, anchors) ** 2)
        return np.asarray(fits.max(axis=1).sum(axis=0))


def _named(
    slots: list[PhaseCandidates], score: _OnsetScore, point: Floats, anchor: tuple[int, float]
) -> list[Arrival]:
    """Give each slot its nearest onset, if that is near. No onset is both P and S."""
    misses = score.misses(point[None, None], [anchor])[..., 0, 0]
    nearest = [(misses[index, : len(slot.onsets)].min(), index) for index, slot in enumerate(slots)]
    arrivals: list[Arrival] = []
    for miss, index in sorted(nearest):
        slot = slots[index]
        onset = slot.onsets[misses[index, : len(slot.onsets)].argmin()]
        others_s = [each.time_s for each in arrivals if each.station == slot.station]
        if miss <= _PICK_WITHIN and all(
            abs(each - onset.time_s) > _LEAST_S_AFTER_P_S for each in others_s
        ):
            arrivals.append(
                Arrival(
                    slot.station, slot.point, slot.phase, onset.time_s, onset.error_s, onset.channel
                )
            )
    # On a vertical alone, an onset can pass for S only if a P comes before it.
    with_p = {each.station for each in arrivals if each.phase == "P"}
    sure = with_p | {slot.station for slot in slots if slot.phase == "S" and slot.worth == 1}
    return sorted((each for each in arrivals if each.station in sure), key=lambda each: each.time_s)


def refuse_chance_fit(arrivals: Sequence[Arrival], fit: PickFit, *, needs_s: bool) -> None:
    """Four unknowns and a choice of onsets can fit a handful of picks, whatever their source.

    So the picks must give S − P at several stations. Unless it `needs_s`, many that all fit
    closely will do too, though a lone arrival that is not P can then pass for one.
    """
    used = [each.station for each, is_used in zip(arrivals, fit.used, strict=True) if is_used]
    if len(used) - len(set(used)) >= _MIN_BOTH_PHASES:
        return
    if needs_s:
        raise RejectedError(f"Fewer than {_MIN_BOTH_PHASES} stations show both P and S.")
    if len(used) < _MIN_SINGLE_PHASES or fit.scatter > _MAX_SCATTER or not fit.used.all():
        raise RejectedError(
            f"The {len(used)} picks are too few, or fit too loosely, to be trusted."
        )
