"""Finding what the archive lacks, and filling it a chunk at a time.

The archive itself is the record of what has come, so work that was cut off goes on where it was.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pillan.backfill.source import Want, WaveformSource, is_pattern, remainder, without_slivers
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, merge, on_grid, subtract
from pillan.model.time import DAY_NS, MINUTE_NS, floor_to, to_ns
from pillan.pipeline.workspace import Workspace
from pillan.store.span_sets import SpanSet
from pillan.store.tables import backfill_misses


@dataclass
class FillTotals:
    """Nanoseconds, by channel."""

    lacked: Counter[str] = field(default_factory=Counter)
    filled: Counter[str] = field(default_factory=Counter)
    missed_before: Counter[str] = field(default_factory=Counter)
    """The missing time that an earlier run found the source not to have."""


@dataclass
class Filler:
    workspace: Workspace
    source: WaveformSource
    accepts: Callable[[Segment], bool] = lambda _: True
    """It sees each piece before that is archived."""
    asks_again: bool = False
    tally: FillTotals = field(default_factory=FillTotals)

    def chunks(self, wanted: Mapping[str, list[Span]], day: Span) -> list[list[Want]]:
        """Return what to ask for within one day, in time order."""
        size_ns = self.workspace.settings.backfill.chunk_min * MINUTE_NS
        found = defaultdict(list)
        for channel, spans in wanted.items():
            for hole in self._to_ask(channel, clip(spans, day)):
                for part in on_grid(hole, size_ns):
                    found[part.start_ns // size_ns].append(Want(channel, part))
        return [found[key] for key in sorted(found)]

    def fill(self, wants: Sequence[Want]) -> list[Want]:
        """Fetch and archive one chunk. Returns what is still lacking."""
        came: dict[str, list[Span]] = defaultdict(list)

        def take(segment: Segment) -> None:
            for want in wants if self.workspace.volcano.takes(segment.channel) else ():
                if fnmatchcase(segment.channel, want.channel):
                    part = segment.between(*want.span)
                    if len(part.samples):
                        came[want.channel].append(part.span)
                        if self.accepts(part):
                            self._archive(part)

        self._record_misses(self.source.fetch(wants, take))
        return [rest for each in wants for rest in remainder(each, came[each.channel])]

    def _archive(self, part: Segment) -> None:
        new = self._holes(part.channel, [part.span])
        self.workspace.archive.add(part)
        self.tally.filled[part.channel] += sum(each.duration_ns for each in new)

    def _to_ask(self, channel: str, spans: list[Span]) -> list[Span]:
        holes = asked = self._holes(channel, spans)
        if holes and self.source.is_remote and not self.asks_again:
            with self.workspace.database.read() as connection:
                misses = SpanSet(connection, backfill_misses, **self._key(channel))
                missed = misses.within(Span(holes[0].start_ns, holes[-1].end_ns))
            asked = without_slivers(subtract(holes, missed))
        lacked_ns, asked_ns = (sum(each.duration_ns for each in them) for them in (holes, asked))
        self.tally.lacked[channel] += lacked_ns
        self.tally.missed_before[channel] += lacked_ns - asked_ns
        return asked

    def _holes(self, channel: str, spans: list[Span]) -> list[Span]:
        if is_pattern(channel):
            return spans
        held = [each for span in spans for each in self.workspace.archive.spans(channel, span)]
        return without_slivers(subtract(spans, held))

    def _record_misses(self, misses: list[Want]) -> None:
        """A data centre may yet get what is recent, so only older misses are kept."""
        settled_ns = time.time_ns() - to_ns(86_400 * self.workspace.settings.backfill.settled_days)
        by_channel = defaultdict(list)
        for channel, span in misses:
            if span.start_ns < settled_ns:
                by_channel[channel].append(Span(span.start_ns, min(span.end_ns, settled_ns)))
        if by_channel:
            with self.workspace.database.write(self.workspace.id) as connection:
                for channel, spans in by_channel.items():
                    SpanSet(connection, backfill_misses, **self._key(channel)).add(spans)

    def _key(self, channel: str) -> dict[str, str]:
        return {"volcano": self.workspace.id, "channel": channel, "source": self.source.name}


def days_of(wanted: Mapping[str, list[Span]]) -> list[Span]:
    """Return each UTC day in which something is wanted."""
    spans = merge(span for each in wanted.values() for span in each)
    starts_ns = {floor_to(p.start_ns, DAY_NS) for each in spans for p in on_grid(each, DAY_NS)}
    return [Span(start_ns, start_ns + DAY_NS) for start_ns in sorted(starts_ns)]
