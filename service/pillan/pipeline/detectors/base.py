"""What a detector is."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Protocol

from pillan.model.detection import DetectionKind, Trigger
from pillan.model.spans import Span
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Outages, Trace
from pillan.science.detection.filters import passes
from pillan.science.detection.sta_lta import StaLta
from pillan.settings.detection import TriggerSettings
from pillan.settings.project import VolcanoSections


class TriggerStep(NamedTuple):
    triggers: list[Trigger]
    """Those that are now settled. With earlier steps', all up to `window_s` before the end."""
    exposure: list[Span]
    """When the network was able to detect an event."""


class Detector(Protocol):
    """Takes the traces of successive spans. The spans' lengths must change nothing."""

    kind: ClassVar[DetectionKind]
    warm_up_ns: int
    """After this much data, it has forgotten where it started."""

    def __init__(self, settings: VolcanoSections, filters: Filters) -> None: ...

    def push(self, traces: Sequence[Trace], end_ns: int, outages: Outages | None) -> TriggerStep:
        """An outage acts as a gap. A channel that misses a step starts afresh."""
        ...


def can_trigger(settings: TriggerSettings, trace: Trace) -> bool:
    return trace.channel[-1] in settings.components and passes(settings.band_hz, trace.grid.rate_hz)


def sta_lta(settings: TriggerSettings, rate_hz: float) -> StaLta:
    return StaLta(
        settings.method, rate_hz, settings.sta_s, settings.lta_s, settings.on, settings.off
    )
