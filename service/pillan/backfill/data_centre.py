"""An FDSN data centre as a source."""

import fnmatch
import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pillan.backfill.fdsn_client import FdsnClient, ForbiddenError, NoServiceError
from pillan.backfill.source import Take, Want, is_pattern, remainder
from pillan.files.writing import explained
from pillan.formats.markup import stamp
from pillan.formats.stationxml.epochs import span_of
from pillan.formats.waveforms import read_segments
from pillan.model.channel import channel_id
from pillan.model.errors import InputError, TooLargeError
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, merge
from pillan.model.time import SECOND_NS, parse_time

MAX_LINES = 200
MAX_ROUNDS = 20
"""How often one chunk, and then what remains of it, is asked for."""

# A sample may lie a little before the time at which it was due.
_MARGIN_NS = SECOND_NS // 20
# Just inside a gap, so that the records on either side of it are no answer.
_INSIDE_NS = -SECOND_NS // 1000
_COMPONENTS = "ZNE123"
_SHORTEST_SPLIT_NS = 10 * SECOND_NS
_TEXT_COLUMNS = 17
_LONG_AGO_NS = parse_time("1950-01-01")


class DataCentre:
    """It remembers what size was refused and which channels are closed, and asks for neither."""

    is_remote = True

    def __init__(self, client: FdsnClient, warn: Callable[[str], None]) -> None:
        self.name, self._client, self._warn = client.name, client, warn
        self._too_large_ns = math.inf
        self._closed: set[str] = set()

    def channels(self, stations: Sequence[str], window: Span) -> dict[str, list[Span]]:
        """Every epoch is asked for, to tell a station that was not there from an unknown one."""
        ever = Span(min(_LONG_AGO_NS, window.start_ns), time.time_ns())
        lines = [_line(Want(f"{each}.*.*", ever), 0) for each in stations]
        epochs: dict[str, list[Span]] = defaultdict(list)
        with _scratch() as file:
            try:
                self._client.post("station", ["level=channel", "format=text", *lines], file)
            except (NoServiceError, ForbiddenError):
                return {}
            file.seek(0)
            for line in file:
                with suppress(InputError):
                    channel, span = _epoch(line.decode(errors="replace"))
                    epochs[channel].append(span)
        return {channel: clip(merge(spans), window) for channel, spans in epochs.items()}

    def fetch(self, wants: Sequence[Want], take: Take) -> list[Want]:
        """Ask again for whatever an answer leaves out, since a short one looks whole.

        Only a 204 for the remainder shows that it is absent.
        """
        came: dict[str, list[Span]] = defaultdict(list)
        absent: list[Want] = []

        def note(segment: Segment) -> None:
            came[segment.channel].append(segment.span)
            take(segment)

        margin_ns = _MARGIN_NS
        for _ in range(MAX_ROUNDS):
            lacked = self._ask_in_parts(wants, margin_ns, note)
            absent += lacked
            asked = [rest for each in wants for rest in remainder(each, _spans_of(each, lacked))]
            wants = [rest for each in asked for rest in _still_wanted(each, came)]
            came.clear()
            if not wants or (wants == asked and margin_ns == _INSIDE_NS):
                return absent
            margin_ns = _INSIDE_NS if wants == asked else _MARGIN_NS
        self._warn(
            f"{self.name} has sent only part of a request in {MAX_ROUNDS} answers, and the rest "
            "is left for the next run. A smaller backfill.chunk_min may help."
        )
        return absent

    def _ask_in_parts(self, wants: Sequence[Want], margin_ns: int, take: Take) -> list[Want]:
        """Returns the requests that got a 204."""
        if not (wants := [each for each in wants if each.channel not in self._closed]):
            return []
        size_ns = sum(each.span.duration_ns for each in wants)
        can_split = len(wants) > 1 or size_ns > _SHORTEST_SPLIT_NS
        if len(wants) <= MAX_LINES and not (can_split and size_ns >= self._too_large_ns):
            try:
                has_data = self._ask([_line(each, margin_ns) for each in wants], take)
                return [] if has_data else list(wants)
            except TooLargeError:
                if not can_split:
                    raise
                self._too_large_ns = size_ns
            except ForbiddenError as error:
                if len({each.channel for each in wants}) == 1:
                    self._closed.add(wants[0].channel)
                    self._warn(f"Left out {wants[0].channel}. {error}")
                    return []
        halves = _halves(wants)
        return [each for half in halves for each in self._ask_in_parts(half, margin_ns, take)]

    def _ask(self, lines: list[str], take: Take) -> bool:
        """Returns False for a 204."""
        damage: list[str] = []
        with _scratch() as file:
            if not self._client.post("dataselect", lines, file):
                return False
            try:
                segments = read_segments(Path(file.name), damage.append) if file.tell() else ()
            except InputError:
                raise InputError(f"The answer of {self.name} is not miniSEED.") from None
            for segment in segments:
                take(segment)
        if damage:
            self._warn(f"An answer of {self.name} was damaged, and its sound records were kept.")
        return True


def _spans_of(want: Want, among: list[Want]) -> list[Span]:
    return [each.span for each in among if each.channel == want.channel]


def _still_wanted(want: Want, came: dict[str, list[Span]]) -> list[Want]:
    """A pattern that has brought channels gives way to them and their other components."""
    channels = [want.channel]
    if is_pattern(want.channel):
        met = fnmatch.filter(came, want.channel)
        others = (each[:-1] + component for each in met for component in _COMPONENTS)
        channels = sorted({*met, *fnmatch.filter(others, want.channel)}) or channels
    wanted = (Want(channel, want.span) for channel in channels)
    return [rest for each in wanted for rest in remainder(each, came.get(each.channel, []))]


@contextmanager
def _scratch() -> Iterator[IO[bytes]]:
    with (
        explained(f"write to {tempfile.gettempdir()}"),
        tempfile.NamedTemporaryFile(prefix="pillan-backfill-") as file,
    ):
        yield file


def _line(want: Want, margin_ns: int) -> str:
    codes = [each or "--" for each in want.channel.split(".")]
    times_ns = want.span.start_ns - margin_ns, want.span.end_ns + margin_ns
    return " ".join([*codes, *(stamp(each).removesuffix("Z") for each in times_ns)])


def _epoch(line: str) -> tuple[str, Span]:
    """Read a row of the station service's text."""
    cells = [each.strip() for each in line.split("|")]
    if len(cells) < _TEXT_COLUMNS or line.startswith("#"):
        raise InputError("That is not a channel.")
    return channel_id(*cells[:4]), span_of(*cells[-2:])


def _halves(wants: Sequence[Want]) -> tuple[Sequence[Want], Sequence[Want]]:
    if len(wants) > 1:
        return wants[: len(wants) // 2], wants[len(wants) // 2 :]
    channel, (start_ns, end_ns) = wants[0]
    middle_ns = (start_ns + end_ns) // 2
    return [Want(channel, Span(start_ns, middle_ns))], [Want(channel, Span(middle_ns, end_ns))]
