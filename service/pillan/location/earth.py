"""A volcano's local frame, station positions and velocity model, from its settings."""

from functools import partial

import numpy as np

from pillan.formats.velocity_models import read_velocity_model
from pillan.location.travel_time_cache import cached_table
from pillan.model.arrays import Floats
from pillan.model.channel import Station
from pillan.science.location.frame import LocalFrame
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import UniformModel, VelocityModel
from pillan.settings.project import Volcano


def placed_stations(volcano: Volcano) -> list[Station]:
    return [each for each in volcano.stations if None not in (each.latitude, each.longitude)]


def frame_of(volcano: Volcano) -> LocalFrame | None:
    """Return the frame about the summit, or else the stations. With neither there is none."""
    if volcano.settings.summit:
        return LocalFrame(*volcano.settings.summit)
    places = np.array([(each.latitude, each.longitude) for each in placed_stations(volcano)], float)
    return LocalFrame.around(*places.T) if places.size else None


def station_points(volcano: Volcano, frame: LocalFrame) -> dict[str, Floats]:
    """Return (east, north, depth) in km by station id, for those that have coordinates.

    One without an elevation is put at the median of the others, or at sea level.
    """
    placed = placed_stations(volcano)
    usual_m = np.median([each.elevation_m for each in placed if each.elevation_m is not None] or 0)
    return {
        each.id: frame.to_km(
            np.array(each.latitude, float),
            np.array(each.longitude, float),
            -(usual_m if each.elevation_m is None else each.elevation_m) / 1000,
        )
        for each in placed
    }


def velocity_model(volcano: Volcano) -> VelocityModel:
    """Return the model that `[location]` names. A broken file raises `InputError`."""
    settings = volcano.settings.location
    if settings.velocity_model is None:
        return UniformModel(settings.vs_km_s * settings.vp_vs, settings.vs_km_s)
    gradient = None if settings.layers is None else settings.layers == "gradient"
    return read_velocity_model(settings.velocity_model, frame_of(volcano), settings.vp_vs, gradient)


def travel_times(volcano: Volcano) -> TravelTimes:
    """Return travel times in `frame_of(volcano)`, with tables kept in `location.cache`."""
    cache = partial(cached_table, volcano.settings.location.cache)
    return TravelTimes(velocity_model(volcano), cache)
