"""A simulated volcano as a SeedLink feed, and as files."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pillan.files.writing import drafted, writing
from pillan.formats.miniseed import encode
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS
from pillan.simulate.volcano import SimulatedVolcano


@dataclass(frozen=True)
class SimulatedReplaySource:
    """A source for the replay server. Without `end_ns` it never ends."""

    volcano: SimulatedVolcano
    start_ns: int
    end_ns: int | None = None

    def channels(self) -> list[str]:
        return self.volcano.channels()

    def segments(self, span: Span) -> list[Segment]:
        end_ns = span.end_ns if self.end_ns is None else min(span.end_ns, self.end_ns)
        return self.volcano.segments(Span(max(span.start_ns, self.start_ns), end_ns))


def write_miniseed(volcano: SimulatedVolcano, span: Span, folder: Path) -> list[Path]:
    """Write CHANNEL.mseed for each channel with samples in `span`, an hour at a time."""
    paths = {channel: folder / f"{channel}.mseed" for channel in volcano.channels()}
    with writing(folder), ExitStack() as stack:
        drafts = {
            channel: stack.enter_context(drafted(path, is_sole_writer=True))
            for channel, path in paths.items()
        }
        for start_ns in range(span.start_ns, span.end_ns, HOUR_NS):
            for segment in volcano.segments(Span(start_ns, min(start_ns + HOUR_NS, span.end_ns))):
                with drafts[segment.channel].open("ab") as file:
                    file.writelines(encode(segment))
        return [paths[channel] for channel, draft in drafts.items() if draft.exists()]
