"""What a volcano's settings give the Green's functions: stations, ground, rock and sources."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pillan.formats.elevation import read_relief
from pillan.formats.textfile import quoted
from pillan.location.earth import frame_of, placed_stations, velocity_model
from pillan.model.arrays import Floats
from pillan.model.channel import Station
from pillan.model.errors import InputError
from pillan.model.wording import counted, listed
from pillan.science.location.frame import LocalFrame
from pillan.science.location.velocity import GridModel
from pillan.science.source.greens.grid import Lattice, source_grid
from pillan.science.source.greens.ground import Terrain, terrain_of
from pillan.science.source.greens.medium import TURRIALBA, Medium
from pillan.science.source.greens.mesh import Ground
from pillan.settings.greens import GreensSettings
from pillan.settings.project import Volcano

_BEYOND_M = 1000.0
# Below √(4/3) the bulk modulus is negative.
_LEAST_VP_VS = 1.16


@dataclass(frozen=True, eq=False)
class GreensInputs:
    settings: GreensSettings
    frame: LocalFrame
    centre_m: Floats
    stations_m: dict[str, Floats]
    """At their stated elevations, or else on the ground."""
    terrain: Terrain
    medium: Medium
    warnings: list[str]

    def sources_m(self, ground: Ground) -> Floats:
        settings = self.settings
        fine = Lattice(settings.fine_spacing_m, settings.fine_half_width_m, settings.fine_depth_m)
        coarse = Lattice(settings.spacing_m, settings.half_width_m, settings.depth_m)
        return source_grid(ground, self.centre_m, fine, coarse, settings.cover_m).round(3)

    def farthest_m(self, sources_m: Floats) -> float:
        reaches_m = (
            np.linalg.norm(sources_m - at, axis=1).max() for at in self.stations_m.values()
        )
        return float(max(reaches_m))

    def off_the_model(self, sources_m: Floats) -> list[str]:
        """Say which stations and sources lie beyond the elevation model or the 3-D model."""
        points_m = np.vstack([*self.stations_m.values(), sources_m])
        said = []
        if self.terrain.surveyed.any() and (
            beyond := self._named(~self.terrain.is_surveyed(*points_m.T[:2]))
        ):
            said.append(
                f"The elevation model does not reach {beyond}: the ground there is drawn from "
                "its rim to the stations' heights."
            )
        if isinstance(model := self.medium.model, GridModel):
            low, high = 1000 * model.corners[:, :2]
            if beyond := self._named(((points_m[:, :2] < low) | (points_m[:, :2] > high)).any(1)):
                said.append(f"The 3-D model does not reach {beyond}: its edge's speeds are taken.")
        return said

    def _named(self, chosen: np.ndarray) -> str:
        names = [name for name, flag in zip(self.stations_m, chosen, strict=False) if flag]
        sources = int(chosen[len(self.stations_m) :].sum())
        parts = [listed(names), counted(sources, "source") if sources else ""]
        return ", nor ".join(filter(None, parts))


def gather_inputs(volcano: Volcano, stations: Sequence[str] = ()) -> GreensInputs:
    """Take the stations named, as STA or NET.STA, or else all that are near enough."""
    settings, frame, placed = volcano.settings.greens, frame_of(volcano), placed_stations(volcano)
    if frame is None or not placed:
        raise InputError(
            f"No station of {volcano.title} has coordinates: run `pillan import stations FILE`."
        )
    warnings: list[str] = []
    centre_m = 1000 * frame.to_km(*settings.centre)[:2] if settings.centre else np.zeros(2)
    if not (settings.centre or volcano.settings.summit):
        warnings.append("There is no summit, so the source grid lies amid the stations.")
    places = {each.id: _place_m(frame, each) for each in placed}
    away_km = {name: np.hypot(*(at[:2] - centre_m)) / 1000 for name, at in places.items()}
    chosen = {name: places[name] for name in _chosen(volcano, stations, away_km, warnings)}
    reach_m = max(settings.half_width_m, settings.fine_half_width_m)
    across = [centre_m - reach_m, centre_m + reach_m, *(at[:2] for at in chosen.values())]
    corners_m = np.array([np.min(across, axis=0) - _BEYOND_M, np.max(across, axis=0) + _BEYOND_M])
    terrain = _terrain(volcano, frame, list(places.values()), corners_m, warnings)
    for at in chosen.values():
        at[2] = terrain(at[:1], at[1:2])[0] if np.isnan(at[2]) else at[2]
    return GreensInputs(
        settings, frame, centre_m, chosen, terrain, _medium(volcano, warnings), warnings
    )


def _place_m(frame: LocalFrame, station: Station) -> Floats:
    across = frame.to_km(np.array(station.latitude, float), np.array(station.longitude, float))
    return np.append(1000 * across[:2], np.array(station.elevation_m, float)).round(3)


def _chosen(
    volcano: Volcano, names: Sequence[str], away_km: dict[str, float], warnings: list[str]
) -> list[str]:
    known = [each.id for each in volcano.stations]
    wanted = set() if names else set(known)
    for name in names:
        found = {each for each in known if name.upper() in (each, each.partition(".")[2])}
        if not found:
            raise InputError(f"There is no station {quoted(name)}, only {listed(known)}.")
        wanted |= found
    limit_km = volcano.settings.greens.max_distance_km
    near = sorted(each for each in wanted if away_km.get(each, np.inf) <= limit_km)
    left_out = {
        "without coordinates": wanted - away_km.keys(),
        f"over {limit_km:g} km from the grid's centre (greens.max_distance_km)": (
            wanted & away_km.keys() - set(near)
        ),
    }
    for why, ids in reversed(left_out.items()):
        if ids:
            cause = f"{listed(sorted(ids))} {'is' if len(ids) == 1 else 'are'} {why}"
            if names or not near:
                raise InputError(f"{cause}.")
            warnings.append(f"{cause}, and left out.")
    return near


def _terrain(
    volcano: Volcano, frame: LocalFrame, spots: list[Floats], corners_m: Floats, warnings: list[str]
) -> Terrain:
    settings = volcano.settings
    if settings.summit and settings.summit_elevation_m is not None:
        spots = [*spots, np.array([0, 0, settings.summit_elevation_m])]
    spots_m = np.array([each for each in spots if np.isfinite(each[2])]).reshape(-1, 3)
    dem, radius_km = settings.location.dem, np.abs(corners_m).max() / 1000
    relief = read_relief(dem, frame, radius_km, lowest=False) if dem else None
    terrain = terrain_of(relief, spots_m, corners_m)
    if not terrain.surveyed.any():
        lack = "The elevation model lies elsewhere" if dem else "There is no location.dem"
        instead = f"drawn through {counted(len(spots_m), 'known height')}"
        warnings.append(
            f"{lack}, so the ground is {instead if len(spots_m) else 'level, at sea level'}. "
            "Wrong topography can change a mechanism."
        )
    return terrain


def _medium(volcano: Volcano, warnings: list[str]) -> Medium:
    settings = volcano.settings.greens
    has_file = volcano.settings.location.velocity_model is not None
    choice = settings.model or ("location" if has_file and not settings.profile else "profile")
    profile = tuple((depth, 1000 * vp, 1000 * vs) for depth, vp, vs in settings.profile)
    if choice != "location" and not profile:
        profile = TURRIALBA
        warnings.append("There is no greens.profile, so the speeds are those of Turrialba.")
    if choice == "profile":
        return Medium(profile)
    model = velocity_model(volcano)
    if np.any(np.array(model.vp_km_s) < _LEAST_VP_VS * np.array(model.vs_km_s)):
        raise InputError(f"The velocity model has Vp/Vs below {_LEAST_VP_VS}, which no solid has.")
    return Medium(profile if choice == "both" else (), model)
