"""Events' waveforms, cut from the archive for comparing and stacking."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Self

import numpy as np
from cachetools import LRUCache

from pillan.model.channel import station_of
from pillan.model.spans import Span, hull
from pillan.model.time import to_ns
from pillan.model.waveforms import Waveforms
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.filters import settling_s
from pillan.science.families.windows import compared_windows
from pillan.settings.project import VolcanoSettings
from pillan.store.families import Member

_BEFORE_S = 4.0
_ALIGNMENT_ROOM_S = 2.5
_CACHED_WINDOWS = 600


class CutPosition(NamedTuple):
    """All that an event's cut depends on."""

    time_ns: int
    onsets_ns: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, member: Member) -> Self:
        return cls(member.time_ns, tuple(member.onsets_ns.items()))


def cut_span(settings: VolcanoSettings, time_ns: int) -> Span:
    """Return the data that an event at `time_ns` is cut from."""
    families = settings.families
    longest_s = max(settings.matching.length_s, families.window_s + families.max_lag_s)
    before_s = max(_BEFORE_S, families.max_lag_s + _ALIGNMENT_ROOM_S)
    after_s = settings.trigger.window_s + longest_s + _ALIGNMENT_ROOM_S
    return Span(time_ns - to_ns(before_s), time_ns + to_ns(after_s))


def cut_waveforms(
    workspace: Workspace,
    time_ns: int,
    onsets_ns: dict[str, int],
    only: Iterable[str] | None = None,
    noise_s: float = 0,
) -> Waveforms:
    """Return every channel, or `only` some, around `time_ns`, given the onsets by channel.

    The cut starts at least `noise_s` before it.
    """
    matching = workspace.settings.matching
    kept = hull([cut_span(workspace.settings, time_ns), Span(time_ns - to_ns(noise_s), time_ns)])
    read = Span(kept.start_ns - to_ns(settling_s(matching.band_hz) + 1), kept.end_ns)
    conditioner = Conditioner(matching)
    block = conditioner.push(workspace.traces(read, only), read)
    grid = conditioner.grid
    first, stop = grid.index_from(kept.start_ns), conditioner.output_index(read.end_ns)
    channels = tuple(sorted(block))
    rows = np.array([block[channel][first - stop :] for channel in channels], dtype=np.float32)
    onsets = {station_of(key): grid.nearest_index(each) - first for key, each in onsets_ns.items()}
    return Waveforms(channels, rows.reshape(len(channels), stop - first), grid.rate_hz, onsets)


def cut_at(workspace: Workspace, place: CutPosition) -> Waveforms:
    return cut_waveforms(workspace, place.time_ns, dict(place.onsets_ns))


class Cutter:
    """Caches the latest cuts, since every new event is compared with the recent orphans."""

    def __init__(self, workspace: Workspace, cache_bytes: int) -> None:
        self._workspace, limit = workspace, max(cache_bytes, 1)
        self._cuts = LRUCache[object, Waveforms](limit, lambda cut: min(cut.samples.nbytes, limit))
        self._windows = LRUCache[object, Waveforms](_CACHED_WINDOWS)
        self._given: Mapping[CutPosition, Waveforms] = {}

    @contextmanager
    def given(self, cuts: Mapping[CutPosition, Waveforms]) -> Iterator[None]:
        """Meanwhile, take these in place of reading the archive."""
        self._given = cuts
        try:
            yield
        finally:
            self._given = {}

    def cached(self, member: Member) -> Waveforms | None:
        """Return the cut if that needs no reading."""
        return self._cuts.get(tuple(member.onsets_ns.items()))

    def windows(self, member: Member) -> Waveforms:
        """Return the compared windows alone. They are small, so all recent orphans' are cached."""
        key = tuple(member.onsets_ns.items())
        if key not in self._windows:
            window_s = self._workspace.settings.families.window_s
            self._windows[key] = compared_windows(self(member), window_s)
        return self._windows[key]

    def __call__(self, member: Member) -> Waveforms:
        key = tuple(member.onsets_ns.items())
        if key not in self._cuts:
            place = CutPosition.of(member)
            self._cuts[key] = self._given.get(place) or cut_at(self._workspace, place)
        return self._cuts[key]
