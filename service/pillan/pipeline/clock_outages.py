"""When a station whose clock was measured to be off is out of detection."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from pillan.model.channel import station_of
from pillan.model.health import enough_stations
from pillan.model.spans import Span, covered_by, merge, subtract
from pillan.model.time import MINUTE_NS, SECOND_NS

# The live job has stored an hour's offsets by then, so a feed and files give the same outages.
_DELAY_NS = MINUTE_NS
_SHORT_GAP_NS = 10 * SECOND_NS

ByChannel = Mapping[str, Sequence[Span]]


def delayed(spans: Iterable[Span]) -> list[Span]:
    """Return when what held in `spans` takes effect."""
    return [Span(start_ns + _DELAY_NS, end_ns + _DELAY_NS) for start_ns, end_ns in spans]


def clock_outages(
    bad_clocks: ByChannel, recorded: ByChannel, outages: ByChannel, min_stations: int
) -> dict[str, list[Span]]:
    """Leave the `bad_clocks` out, but only while enough good stations have data and no outage.

    A clock that is a second off costs a trigger less than the lack of its station does.
    """
    sound: dict[str, list[Span]] = defaultdict(list)
    for channel, spans in recorded.items():
        on_time = delayed(subtract(merge(spans, _SHORT_GAP_NS), bad_clocks.get(channel, ())))
        sound[station_of(channel)] += subtract(on_time, outages.get(channel, ()))
    can_spare = covered_by(sound.values(), enough_stations(len(sound), min_stations))
    return {
        channel: subtract(delayed(spans), subtract(delayed(spans), can_spare))
        for channel, spans in bad_clocks.items()
    }
