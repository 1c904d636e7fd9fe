"""How far a volcano's stations are from its summit."""

from pillan.science.amplitude.reduced_displacement import straight_distance_km
from pillan.settings.project import Volcano


def summit_distance_km(volcano: Volcano, channel: str) -> float | None:
    """Return the straight distance, or the horizontal one unless both elevations are known."""
    settings = volcano.settings
    site = next((each for each in volcano.stations if each.takes(channel)), None)
    if not (settings.summit and site) or site.latitude is None or site.longitude is None:
        return None
    top_m, own_m = settings.summit_elevation_m, site.elevation_m
    below_m = 0.0 if top_m is None or own_m is None else top_m - own_m
    return straight_distance_km((*settings.summit, below_m), (site.latitude, site.longitude, 0.0))
