"""Where to take up a station's feed again, from what the archive holds."""

from statistics import median_low
from typing import NamedTuple

from pillan.model.channel import is_seismic, station_of
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.store.archive import Archive

# Days that a bad clock made up must not hide the last real one.
_DAYS_SEARCHED = 8
# Files last written this close together were being fed at the same time.
_TOGETHER_NS = 10 * MINUTE_NS


class _LastWrite(NamedTuple):
    wall_ns: int
    data_ns: int


def resume_times(archive: Archive, wall_ns: int) -> tuple[dict[str, int], int | None]:
    """Return the time of the last sample kept by station, and one for any other station.

    Asking for too much costs only duplicates, so a time is never later than the present, nor
    than that of the stations which were being fed beside it.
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
    for channel, (written_ns, day_ns) in writes.items():
        if record := archive.last_record(channel, day_ns):
            write = _LastWrite(written_ns, record.end_ns)
            by_station.setdefault(station_of(channel), []).append(write)
    stations = {
        station: _LastWrite(max(own).wall_ns, min(_beside(max(own), own)))
        for station, own in by_station.items()
    }
    times_ns = {
        station: min(own.data_ns, median_low(_beside(own, list(stations.values()))), wall_ns)
        for station, own in stations.items()
    }
    newest = max(stations, key=stations.__getitem__, default=None)
    return times_ns, None if newest is None else times_ns[newest]


def _beside(one: _LastWrite, writes: list[_LastWrite]) -> list[int]:
    return [each.data_ns for each in writes if abs(each.wall_ns - one.wall_ns) <= _TOGETHER_NS]
