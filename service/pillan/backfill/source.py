"""What back-fill needs of a place that has waveforms."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from pillan.model.segment import Segment
from pillan.model.spans import Span, subtract
from pillan.model.time import SECOND_NS

# Less than a sample at 250 Hz, and more than the rounding of times.
_SLIVER_NS = SECOND_NS // 300


class Want(NamedTuple):
    channel: str
    """NET.STA.LOC.CHA. It is a pattern where the source cannot list its channels."""
    span: Span


Take = Callable[[Segment], None]


class WaveformSource(Protocol):
    name: str
    """For messages and the database: it holds no password."""
    is_remote: bool
    """Whether asking costs so much that what it lacks is worth remembering."""

    def channels(self, stations: Sequence[str], window: Span) -> dict[str, list[Span]]:
        """Return when each channel that it lists may have samples. It may list other stations."""

    def fetch(self, wants: Sequence[Want], take: Take) -> list[Want]:
        """Hand the samples to `take`. Returns what a remote source has said that it lacks."""


def remainder(want: Want, came: list[Span]) -> list[Want]:
    return [Want(want.channel, each) for each in without_slivers(subtract([want.span], came))]


def without_slivers(spans: list[Span]) -> list[Span]:
    return [each for each in spans if each.duration_ns > _SLIVER_NS]


def is_pattern(channel: str) -> bool:
    return "*" in channel or "?" in channel
