"""Network coincidence: events from the triggers of single channels (Llaima, section 2.2)."""

from dataclasses import dataclass

from pillan.model.channel import station_of
from pillan.model.detection import Trigger
from pillan.model.spans import Span


@dataclass(slots=True)
class _Onset:
    channel: str
    on_ns: int
    off_ns: int


class Coincidence:
    """Declares an event where `min_stations` stations are triggered in an unbroken chain.

    An event's onsets lie within `window_ns` of its first. Each holds the chain open while its
    channel stays on, and for `separation_ns` at least. An onset is judged only when the whole
    window after it has been seen, so the result does not depend on how the data was cut.

    >>> network = Coincidence(min_stations=2, window_ns=50, separation_ns=10)
    >>> for station, on in [("A", Span(0, 20)), ("B", Span(15, 30)), ("C", Span(40, 45))]:
    ...     network.add(f"XX.{station}..HHZ", on)
    >>> [each.onsets_ns for each in network.advance(100)]
    [{'XX.A..HHZ': 0, 'XX.B..HHZ': 15}]
    """

    def __init__(self, min_stations: int, window_ns: int, separation_ns: int) -> None:
        self._min_stations = min_stations
        self._window_ns = window_ns
        self._separation_ns = separation_ns
        self._waiting: list[_Onset] = []
        self._latest: dict[str, _Onset] = {}
        self._last_event: list[_Onset] = []

    def add(self, channel: str, on: Span) -> None:
        """Add a span in which a channel was on. A span that continues its last one extends it."""
        latest = self._latest.get(channel)
        if latest and latest.off_ns == on.start_ns:
            latest.off_ns = on.end_ns
        else:
            self._latest[channel] = _Onset(channel, *on)
            self._waiting.append(self._latest[channel])

    def advance(self, until_ns: int) -> list[Trigger]:
        """Return the events that are settled, now that every span before `until_ns` is added."""
        self._waiting.sort(key=lambda onset: (onset.on_ns, onset.channel))
        triggers = []
        while self._waiting and self._waiting[0].on_ns + self._window_ns < until_ns:
            chain = [] if self._trails_last_event(self._waiting[0]) else self._chain()
            firsts = {station_of(onset.channel): onset for onset in reversed(chain)}
            if len(firsts) >= self._min_stations:
                onsets_ns = {onset.channel: onset.on_ns for onset in firsts.values()}
                triggers.append(Trigger(dict(sorted(onsets_ns.items()))))
                self._consume(chain)
            else:
                del self._waiting[0]
        return triggers

    def _chain(self) -> list[_Onset]:
        first_ns = open_until_ns = self._waiting[0].on_ns
        chain = []
        for onset in self._waiting:
            if onset.on_ns > min(open_until_ns, first_ns + self._window_ns):
                break
            chain.append(onset)
            open_until_ns = max(open_until_ns, onset.off_ns, onset.on_ns + self._separation_ns)
        return chain

    def _consume(self, chain: list[_Onset]) -> None:
        """Remove each channel's first onset. A second one may be the start of the next event."""
        used = {onset.channel: onset for onset in reversed(chain)}
        self._last_event = [onset for onset in chain if used[onset.channel] is onset]
        self._waiting[: len(chain)] = [each for each in chain if used[each.channel] is not each]

    def _trails_last_event(self, onset: _Onset) -> bool:
        """Tell whether this is the last event reaching a far station or another component."""
        if not self._last_event:
            return False
        if onset.on_ns <= self._last_event[0].on_ns + self._separation_ns:
            return True
        fired_before = any(earlier.channel == onset.channel for earlier in self._last_event)
        return not fired_before and any(onset.on_ns < each.off_ns for each in self._last_event)
