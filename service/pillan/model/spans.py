"""Half-open spans of time, and the set operations on lists of them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pillan.model.time import floor_to


class Span(NamedTuple):
    start_ns: int
    end_ns: int

    @property
    def duration_ns(self) -> int:
        return self.end_ns - self.start_ns

    def overlaps(self, other: "Span") -> bool:
        return self.start_ns < other.end_ns and other.start_ns < self.end_ns


def merge(spans: Iterable[Span], tolerance_ns: int = 0) -> list[Span]:
    """Return the union in time order, joining spans at most `tolerance_ns` apart."""
    merged: list[Span] = []
    for span in sorted(each for each in spans if each.end_ns > each.start_ns):
        if merged and span.start_ns <= merged[-1].end_ns + tolerance_ns:
            merged[-1] = Span(merged[-1].start_ns, max(merged[-1].end_ns, span.end_ns))
        else:
            merged.append(span)
    return merged


def hull(spans: Iterable[Span]) -> Span:
    """Return the shortest span that holds all of `spans`, of which there must be one."""
    starts_ns, ends_ns = zip(*spans, strict=True)
    return Span(min(starts_ns), max(ends_ns))


def clip(spans: Iterable[Span], window: Span) -> list[Span]:
    """Return the parts of `spans` inside `window`."""
    parts = (Span(max(start, window.start_ns), min(end, window.end_ns)) for start, end in spans)
    return [part for part in parts if part.duration_ns > 0]


def subtract(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    """Return the parts of `spans` outside every one of `holes`."""
    ahead = merge(holes)[::-1]
    left: list[Span] = []
    for start, end in merge(spans):
        while ahead and ahead[-1].start_ns < end:
            hole = ahead[-1]
            if hole.start_ns > start:
                left.append(Span(start, hole.start_ns))
            start = max(start, hole.end_ns)
            if hole.end_ns > end:
                break
            ahead.pop()
        if start < end:
            left.append(Span(start, end))
    return left


def covered_by(groups: Iterable[Iterable[Span]], at_least: int) -> list[Span]:
    """Return the times that `at_least` of the groups of spans cover together."""
    edges = sorted(
        edge for group in groups for start, end in merge(group) for edge in ((start, 1), (end, -1))
    )
    found: list[Span] = []
    depth = opened_ns = 0
    for time_ns, change in edges:
        depth += change
        if change > 0 and depth == at_least:
            opened_ns = time_ns
        elif change < 0 and depth == at_least - 1:
            found.append(Span(opened_ns, time_ns))
    return merge(found)


def on_grid(span: Span, step_ns: int) -> Iterator[Span]:
    """Yield the parts of `span` between the points of the UTC grid of `step_ns`."""
    for start_ns in range(floor_to(span.start_ns, step_ns), span.end_ns, step_ns):
        yield Span(max(start_ns, span.start_ns), min(start_ns + step_ns, span.end_ns))
