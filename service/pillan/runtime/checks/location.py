"""The part of `pillan check` that tries the velocity model, the ground and the ice."""

from contextlib import suppress

import numpy as np

from pillan.location.coordinate_order import can_show_order, unconfirmed
from pillan.location.earth import placed_stations, velocity_model
from pillan.location.site import Site
from pillan.model.errors import InputError
from pillan.model.wording import counted, listed
from pillan.runtime.checks.status import FAILED, OK, WARNING, Results
from pillan.science.location.search import RejectedError
from pillan.settings.project import Volcano

_OFF_THE_GROUND_M = 300


def check_location(volcano: Volcano) -> Results:
    settings = volcano.settings.location
    try:
        yield OK, f"The velocity model is {velocity_model(volcano)}."
    except InputError as error:
        yield FAILED, str(error)
    try:
        site = Site.of(volcano)
    except RejectedError as error:
        is_enough = len(placed_stations(volcano)) >= settings.min_stations
        is_meant = is_enough or settings.dem or settings.velocity_model
        yield WARNING if is_meant else OK, f"Nothing will be located. {error}"
        return
    for check in (_ground, _ice, _order):
        try:
            yield from check(site)
        except InputError as error:
            yield FAILED, str(error)


def _ground(site: Site) -> Results:
    if relief := site.relief:
        known_km2 = np.isfinite(relief.heights_m).sum() * relief.cell_km**2
        share = min(known_km2 / (2 * site.radius_km) ** 2, 1)
        path, width_km = site.volcano.settings.location.dem, 2 * site.radius_km
        yield OK, f"{path} covers {100 * share:.0f} % of the grid, {width_km:.3g} km wide."
        off = [
            key
            for key, point in site.points.items()
            if abs(relief.height_m(point) + 1000 * point[2]) > _OFF_THE_GROUND_M
        ]
        if off:
            message = f"It is over {_OFF_THE_GROUND_M} m from the elevation of {listed(off)}."
            yield WARNING, message
    is_whole = len(site.points) == len(placed_stations(site.volcano))
    if notes := site.assumptions():
        yield OK if is_whole else WARNING, " ".join(notes)


def _ice(site: Site) -> Results:
    if glaciers := site.glaciers:
        path = site.volcano.settings.location.glaciers
        yield OK, f"{path} has {counted(len(glaciers), 'outline')} near the volcano."


def _order(site: Site) -> Results:
    with suppress(InputError):  # a broken velocity model has been named
        if site.swapped and can_show_order(site, len(site.points)):
            yield OK, unconfirmed(site)
        elif site.swapped:
            yield WARNING, f"Probably nothing will be located. {unconfirmed(site)}"
