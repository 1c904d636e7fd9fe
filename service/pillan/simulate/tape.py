"""A simulated volcano as a SeedLink feed, and as files."""

from dataclasses import dataclass
from pathlib import Path

from pillan.formats.miniseed import encode
from pillan.model.errors import UnavailableError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS
from pillan.simulate.volcano import SimulatedVolcano


@dataclass(frozen=True)
class SimulatedReplaySource:
    """A tape for the replay server. Without `end_ns` it never ends."""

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
    partial = {channel: folder / f".{channel}.part" for channel in volcano.channels()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for path in partial.values():
                path.unlink(missing_ok=True)
            for start_ns in range(span.start_ns, span.end_ns, HOUR_NS):
                hour = Span(start_ns, min(start_ns + HOUR_NS, span.end_ns))
                for segment in volcano.segments(hour):
                    with partial[segment.channel].open("ab") as file:
                        file.writelines(encode(segment))
            return [
                path.replace(folder / f"{channel}.mseed")
                for channel, path in partial.items()
                if path.exists()
            ]
        finally:
            for path in partial.values():
                path.unlink(missing_ok=True)
    except OSError as error:
        raise UnavailableError(f"Cannot write to {folder}: {error.strerror}.") from None
