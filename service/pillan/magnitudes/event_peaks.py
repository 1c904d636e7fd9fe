"""Where each channel's peak of an event is sought, and measuring it here or in a pool."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self

from pillan.jobs.pools import Pool
from pillan.jobs.pools.events import map_cases
from pillan.magnitudes.measuring import LEAD_NS, peaks
from pillan.magnitudes.storage import Law
from pillan.model.spans import Span, hull
from pillan.model.time import to_ns
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import VolcanoSettings
from pillan.store.span_sets import ALWAYS

Peaks = dict[str, dict[str, float]]
"""By channel, and then by kind."""

_LEAST_AFTER_S_S, _CLEARANCE_S = 2.0, 0.3
_VP_VS = 1.73


class PeakWindows(NamedTuple):
    whole: Span
    by_channel: dict[str, Span | None]
    """None for a channel that is too far away."""

    @classmethod
    def of(
        cls,
        settings: VolcanoSettings,
        time_ns: int,
        next_event_ns: int | None,
        distances_km: Mapping[str, float],
    ) -> Self:
        speed_km_s, rules = settings.location.vs_km_s, settings.magnitude
        first_s = min(distances_km.values(), default=0) / speed_km_s / _VP_VS
        next_ns = (next_event_ns or ALWAYS.end_ns) - to_ns(_CLEARANCE_S)
        lead = Span(time_ns - LEAD_NS, time_ns)
        windows: dict[str, Span | None] = dict.fromkeys(distances_km)
        for channel, km in distances_km.items():
            if km <= rules.max_distance_km:
                s_ns = time_ns + to_ns(km / speed_km_s - first_s)
                end_ns = min(s_ns + to_ns(rules.window_s), next_ns)
                windows[channel] = Span(lead.start_ns, max(end_ns, s_ns + to_ns(_LEAST_AFTER_S_S)))
        return cls(hull([lead, *filter(None, windows.values())]), windows)


def measure_peaks(
    workspace: Workspace, events: Sequence[PeakWindows], law: Law | None, pool: Pool
) -> Iterator[Peaks]:
    return map_cases(workspace, pool, partial(_peaks, law), ((e.whole, e) for e in events))


def _peaks(law: Law | None, workspace: Workspace, event: PeakWindows) -> Peaks:
    return {
        channel: peaks(workspace, channel, signal, law) if signal else {}
        for channel, signal in event.by_channel.items()
    }
