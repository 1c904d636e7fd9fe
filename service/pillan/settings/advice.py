"""Settings that are valid, and yet cannot do what their user hopes."""

from pillan.model.wording import counted
from pillan.settings.project import Volcano


def too_few_stations(volcano: Volcano, station_count: int) -> str | None:
    """Return a warning if a network of this size can never trigger."""
    needed = volcano.settings.trigger.min_stations
    if station_count >= needed:
        return None
    return (
        f"{volcano.settings.name} has {counted(station_count, 'station')} and an event needs "
        f"{needed}, so none can be found: lower trigger.min_stations."
    )
