"""All that locating needs to know of a volcano: its stations, ground, ice and travel times."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pillan.formats.elevation import read_relief
from pillan.formats.glaciers import read_glaciers
from pillan.location.earth import frame_of, placed_stations, station_points, travel_times
from pillan.model.arrays import Floats
from pillan.model.channel import Station
from pillan.model.wording import listed
from pillan.science.location.frame import LocalFrame
from pillan.science.location.repicking import SPEED_FACTORS
from pillan.science.location.search import RejectedError, Search, Volume
from pillan.science.location.terrain import Glacier, Relief, nearest_ice
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import GridModel, UniformModel
from pillan.settings.project import Volcano

_FARTHEST_STATION_KM = 150
_RADIUS_KM, _PAST_THE_STATIONS = (3.0, 50.0), 1.3
_BESIDE_ICE_KM = 0.5


@dataclass(frozen=True)
class Site:
    """Each part is read when first asked for. A broken file then raises `InputError`."""

    volcano: Volcano
    frame: LocalFrame
    points: dict[str, Floats]
    """By station id, without those that lie implausibly far away."""

    @classmethod
    def of(cls, volcano: Volcano) -> "Site":
        """Raise `RejectedError` if the stations' coordinates allow no location at all."""
        frame, needed = frame_of(volcano), volcano.settings.location.min_stations
        if frame is None or not (points := station_points(volcano, frame)):
            raise RejectedError("No station has coordinates: run `pillan import stations`.")
        distances_km = {key: float(np.hypot(*each[:2])) for key, each in points.items()}
        near = {
            key: each for key, each in points.items() if distances_km[key] < _FARTHEST_STATION_KM
        }
        if len(near) < min(needed, len(points)):
            raise RejectedError(
                f"Stations lie up to {max(distances_km.values()):,.0f} km from the "
                f"{'summit' if volcano.settings.summit else 'others'}: "
                "see whether latitude and longitude are swapped."
            )
        if len(near) < needed:
            raise RejectedError(
                f"There are coordinates for {len(near)} of the {needed} stations needed."
            )
        if np.linalg.matrix_rank(np.diff(list(near.values()), axis=0)[:, :2], tol=0.01) < 2:
            raise RejectedError("The stations' coordinates lie on one line or at one point.")
        return cls(volcano, frame, near)

    @cached_property
    def stations(self) -> list[Station]:
        return [each for each in placed_stations(self.volcano) if each.id in self.points]

    def point_of(self, channel: str) -> Floats | None:
        return next((self.points[each.id] for each in self.stations if each.takes(channel)), None)

    @cached_property
    def reach_km(self) -> float:
        """The distance from the centre to the farthest station."""
        return max(float(np.hypot(*each[:2])) for each in self.points.values())

    @cached_property
    def radius_km(self) -> float:
        usual_km = float(np.clip(_PAST_THE_STATIONS * self.reach_km, *_RADIUS_KM))
        return self.volcano.settings.location.radius_km or usual_km

    @cached_property
    def relief(self) -> Relief | None:
        path = self.volcano.settings.location.dem
        return read_relief(path, self.frame, self.radius_km) if path else None

    @cached_property
    def glaciers(self) -> list[Glacier]:
        path = self.volcano.settings.location.glaciers
        return read_glaciers(path, self.frame) if path else []

    @cached_property
    def times(self) -> TravelTimes:
        return travel_times(self.volcano)

    @cached_property
    def top_km(self) -> float:
        """The depth of the highest known ground: a station, the summit or the relief."""
        heights_m = [-1000 * each[2] for each in self.points.values()]
        if (summit_m := self.volcano.settings.summit_elevation_m) is not None:
            heights_m.append(summit_m)
        if self.relief:
            heights_m.append(np.nanmax(self.relief.heights_m))
        return float(-max(heights_m) / 1000)

    @cached_property
    def envelope_search(self) -> Search:
        depth_km = self.volcano.settings.location.envelope_depth_km
        return Search.for_envelopes(self._volume(depth_km), self.times)

    @cached_property
    def pick_search(self) -> Search:
        depth_km = self.volcano.settings.location.pick_depth_km
        return Search.for_picks(self._volume(depth_km), self.times)

    @cached_property
    def rescaled_pick_searches(self) -> dict[float, Search]:
        """The picks' grid by a factor on its speeds, if those are only a uniform guess."""
        model, volume = self.times.model, self.pick_search.volume
        if not isinstance(model, UniformModel):
            return {}
        models = {f: UniformModel(f * model.vp_km_s, f * model.vs_km_s) for f in SPEED_FACTORS}
        return {f: Search.for_picks(volume, TravelTimes(each)) for f, each in models.items()}

    def search_at(self, vs_km_s: float) -> Search:
        """Return the envelopes' grid in a uniform medium."""
        model = UniformModel(vs_km_s * self.volcano.settings.location.vp_vs, vs_km_s)
        return Search.for_envelopes(self.envelope_search.volume, TravelTimes(model))

    @cached_property
    def swapped(self) -> "Site | None":
        """The same with latitude and longitude exchanged, unless something else rules that out."""
        settings = self.volcano.settings
        anchored = settings.summit or settings.location.dem or settings.location.glaciers
        if anchored or isinstance(self.times.model, GridModel):
            return None
        if any(abs(each.longitude or 0) > 90 for each in settings.stations):
            return None
        stations = tuple(
            each.model_copy(update={"latitude": each.longitude, "longitude": each.latitude})
            for each in settings.stations
        )
        try:
            return Site.of(
                replace(self.volcano, settings=settings.model_copy(update={"stations": stations}))
            )
        except RejectedError:
            return None

    def assumptions(self, point: Floats | None = None) -> list[str]:
        """Say what stands in for missing metadata, at `point` or in general."""
        notes, flat = [], f"the ground is taken as flat at {-1000 * self.top_km:,.0f} m"
        if self.relief is None:
            notes.append(f"With no elevation model, {flat}, the highest known point.")
        elif point is not None and np.isnan(self.relief.height_m(point)):
            notes.append(f"The elevation model does not reach this place, so {flat}.")
        if unknown := [each.id for each in self.stations if each.elevation_m is None]:
            height_m = 0 - 1000 * self.points[unknown[0]][2]
            notes.append(f"An elevation of {height_m:,.0f} m is assumed for {listed(unknown)}.")
        if far := [each.id for each in placed_stations(self.volcano) if each.id not in self.points]:
            notes.append(f"Left out, as over {_FARTHEST_STATION_KM} km away: {listed(far)}.")
        return notes

    def ice_at(self, point: Floats, error_km: float | None) -> dict[str, Any]:
        """Say whether a point is `under` ice, `beside` it or `away` from it."""
        if not self.glaciers:
            return {}
        distance_km, glacier = nearest_ice(self.glaciers, point)
        is_near = distance_km <= max(_BESIDE_ICE_KM, error_km or 0)
        place = "under" if distance_km == 0 else "beside" if is_near else "away"
        return {"ice": place, "glacier": glacier.name, "ice_distance_km": round(distance_km, 3)}

    def _volume(self, depth_km: float) -> Volume:
        return Volume(self.radius_km, self.top_km, self.top_km + depth_km, self.relief)
