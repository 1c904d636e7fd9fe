"""Samples encoded as the records that a day file lacks, for another process to append."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from pillan.formats.miniseed import encode
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, subtract
from pillan.model.time import SECOND_NS

_SLIP_SAMPLES = 1 / 3
"""Neighbours that overlap by less than this share no sample."""


class Packed(NamedTuple):
    """One channel's samples of one day."""

    channel: str
    day_ns: int
    span: Span
    rate_hz: float
    overlaps: list[Span]
    """What the file had of the span, and the records leave out."""
    records: bytes

    @classmethod
    def of(cls, segment: Segment, day_ns: int, held: list[Span]) -> Self:
        span, rate_hz = segment.span, segment.rate_hz
        overlaps, records = _overlaps(held, span, rate_hz), b"".join(new_records(segment, held))
        return cls(segment.channel, day_ns, span, rate_hz, overlaps, records)

    def fits(self, held: list[Span]) -> bool:
        """Tell whether these are still the records that a file with `held` lacks."""
        return _overlaps(held, self.span, self.rate_hz) == self.overlaps


def new_records(segment: Segment, held: list[Span], raw: bytes | None = None) -> Iterator[bytes]:
    """Encode the samples outside `held`. If that is all of them, `raw` may stand for them."""
    for span in subtract([segment.span], clip(held, segment.span)):
        part = segment.between(*span)
        if raw is not None and len(part.samples) == len(segment.samples):
            yield raw
        else:
            yield from encode(part)


def _overlaps(held: list[Span], span: Span, rate_hz: float) -> list[Span]:
    least_ns = _SLIP_SAMPLES * SECOND_NS / rate_hz
    return [each for each in clip(held, span) if each.duration_ns > least_ns]
