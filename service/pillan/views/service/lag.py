"""How far detection is behind the data that has arrived, and whether it can see that at all."""

from sqlalchemy import Connection

from pillan.model.channel import is_seismic, station_of
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS
from pillan.model.wording import duration, listed
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.clock_faults import ongoing_clock_faults
from pillan.store.feed_status import REPORT_LIFE_NS, arrivals_at
from pillan.store.progress import read_progress


def detection_lag_s(
    connection: Connection, archive: Archive, volcano: Volcano, now_ns: int
) -> float:
    """Return the data time from the cursor to what enough stations have sent.

    A dead feed is no lag, and nor is one station's clock in the future.
    """
    arrivals = arrivals_at(connection, volcano.stations)
    own = [row for row in arrivals if is_seismic(row.id) and volcano.takes(row.id)]
    ends_ns = sorted({station_of(row.id): row.last_sample for row in own}.values(), reverse=True)
    if not ends_ns:
        return 0.0
    front_ns: int = min(ends_ns[: max(2, volcano.settings.trigger.min_stations)])
    cursor_ns = read_progress(connection, volcano.id).cursor_ns
    if cursor_ns is None:
        day = Span(front_ns - DAY_NS, front_ns)
        starts_ns = [span.start_ns for row in own for span in archive.spans(row.id, day)]
        cursor_ns = min(starts_ns, default=front_ns)
    return round(max(0, min(front_ns, now_ns) - cursor_ns) / SECOND_NS, 1)


def blindness(connection: Connection, volcano: Volcano, now_ns: int) -> str | None:
    """Say how wrong clocks keep detection from the packets that are arriving, if they do."""
    arrivals = arrivals_at(connection, volcano.stations)
    fresh = (row for row in arrivals if abs(now_ns - row.received) < REPORT_LIFE_NS)
    if not (own := [row for row in fresh if is_seismic(row.id) and volcano.takes(row.id)]):
        return None
    set_aside = {each.channel for each in ongoing_clock_faults(connection) if not each.is_redated}
    sound = {station_of(row.id) for row in own if row.id not in set_aside}
    wrong = sorted({station_of(row.id) for row in own} - sound)
    if wrong and len(sound) < volcano.settings.trigger.min_stations:
        return f"Detection at {volcano.id} is blind: the clocks of {listed(wrong)} are wrong."
    progress = read_progress(connection, volcano.id)
    lead_ns = (progress.cursor_ns or own[-1].last_sample) - own[-1].last_sample
    if progress.idle and lead_ns > MINUTE_NS:
        return f"Detection at {volcano.id} is blind: it is {duration(lead_ns)} ahead of the feed."
    return None
