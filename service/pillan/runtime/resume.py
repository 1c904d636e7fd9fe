"""Where to take up a feed again: its stored position, and the times that the archive holds."""

from collections.abc import Mapping
from contextlib import suppress
from statistics import median_low
from typing import NamedTuple
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError

from pillan.files.writing import drafted
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import PillanError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from pillan.seedlink.position import Position
from pillan.store.archive import Archive
from pillan.store.feed_status import LastPacket

# Days that a bad clock made up must not hide the last real one.
_DAYS_SEARCHED = 8
# Files last written this close together were being fed at the same time.
_TOGETHER_NS = 10 * MINUTE_NS
_MARGIN_NS = SECOND_NS // 10
_POSITION = TypeAdapter(Position)


class PositionFile:
    """A feed's position. It lies in the archive that it describes, and needs no database."""

    def __init__(self, archive: Archive, server: str) -> None:
        self._archive = archive
        self._path = archive.root / ".feeds" / f"{quote(server, safe='')}.json"

    def load(self) -> Position:
        try:
            position = _POSITION.validate_json(self._path.read_bytes())
            if lost := self._stations_lost(position.last_starts_ns):
                position.forget_numbers(lost)
                position.forget_ring_number()
        except (OSError, ValidationError, PillanError, OverflowError):
            return Position()
        return position

    def save(self, position: Position) -> None:
        with suppress(OSError), drafted(self._path, is_sole_writer=True) as draft:
            draft.write_bytes(_POSITION.dump_json(position))

    def _stations_lost(self, last_starts_ns: Mapping[str, int]) -> set[str]:
        """Return those whose last packets the archive lacks, as after a power cut.

        Packets far from the others' time say nothing: their days may be retired or made up.
        """
        usual_ns = median_low(last_starts_ns.values() or [0])
        return {
            station_of(channel)
            for channel, start_ns in last_starts_ns.items()
            if abs(start_ns - usual_ns) < HOUR_NS
            and not self._archive.spans(channel, Span(start_ns, start_ns + _MARGIN_NS))
        }


class _LastWrite(NamedTuple):
    wall_ns: int
    data_ns: int


def resume_times(
    archive: Archive,
    wall_ns: int,
    fed: Mapping[str, LastPacket] | None = None,
    idle_since_ns: int | None = None,
) -> tuple[dict[str, int], int | None]:
    """Return the time of the last sample kept by station, and one for any other station.

    Asking for too much costs only duplicates, so a time is never later than the present, nor
    than that of the stations which were being fed beside it. Back-fill and imports write to the
    files too, so a channel's last packet in `fed` counts before what was written last.

    The time for other stations is where the feeds stopped. There is none if the archive has been
    written to after `idle_since_ns`: that is how far another feed has come.
    """
    writes: dict[str, _LastWrite] = {}
    days_ns = [day_ns for day_ns in archive.days() if day_ns <= wall_ns + DAY_NS]
    for day_ns in days_ns[-_DAYS_SEARCHED:]:
        for channel in filter(
            is_seismic, archive.channels(Span(day_ns + HOUR_NS, day_ns + HOUR_NS))
        ):
            write = _LastWrite(archive.modified_ns(channel, day_ns) or 0, day_ns)
            writes[channel] = max(write, writes.get(channel, write))
    by_station: dict[str, list[_LastWrite]] = {}
    by_feed: dict[str, list[_LastWrite]] = {}
    for channel, (written_ns, day_ns) in writes.items():
        arrival = fed.get(channel) if fed else None
        if arrival and (end_ns := _unbroken_until(archive, channel, arrival.last_sample_ns)):
            write = _LastWrite(arrival.received_ns, end_ns)
            by_feed.setdefault(station_of(channel), []).append(write)
        elif record := archive.last_record(channel, day_ns):
            write = _LastWrite(written_ns, record.end_ns)
            by_station.setdefault(station_of(channel), []).append(write)
    stations = {
        station: _LastWrite(max(own).wall_ns, min(_beside(max(own), own)))
        for station, own in (by_station | by_feed).items()
    }
    times_ns = {
        station: min(own.data_ns, median_low(_beside(own, list(stations.values()))), wall_ns)
        for station, own in stations.items()
    }
    newest = max(stations, key=stations.__getitem__, default=None)
    if newest is None or (idle_since_ns and stations[newest].wall_ns > idle_since_ns):
        return times_ns, None
    return times_ns, times_ns[newest]


def _unbroken_until(archive: Archive, channel: str, time_ns: int) -> int | None:
    """Return the end of the samples that run through `time_ns`, or None if the archive has none."""
    while True:
        ahead = Span(time_ns - _MARGIN_NS, time_ns + DAY_NS)
        held = archive.spans(channel, ahead)
        if not held or held[0].start_ns >= time_ns:
            return None
        if held[0].end_ns < ahead.end_ns:
            return held[0].end_ns
        time_ns = ahead.end_ns


def _beside(one: _LastWrite, writes: list[_LastWrite]) -> list[int]:
    return [each.data_ns for each in writes if abs(each.wall_ns - one.wall_ns) <= _TOGETHER_NS]
