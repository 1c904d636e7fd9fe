"""One relocation from its data to its files, wherever the data came from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pillan.formats.hypodd import writing
from pillan.formats.hypodd.data import HypoddOrigin, HypoddStation
from pillan.jobs.reporter import Reporter
from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.model.time import to_ns
from pillan.science.location.frame import LocalFrame
from pillan.science.location.travel_times import TravelTimes
from pillan.science.relocation.differences import Differences
from pillan.science.relocation.double_difference import Relocation, RelocationPlan, relocate

PHASES: tuple[Phase, Phase] = ("P", "S")
RELOC_FILE = "hypoDD.reloc"


@dataclass(frozen=True)
class Geometry:
    """Where the events start, where the stations stand, and the ground between."""

    frame: LocalFrame
    origins: list[HypoddOrigin]
    sites: list[HypoddStation]
    times: TravelTimes

    @cached_property
    def start_km(self) -> Floats:
        return self.frame.to_km(*np.array([each[2:5] for each in self.origins]).T)

    @cached_property
    def sites_km(self) -> Floats:
        latitude, longitude, elevation_m = np.array([each[1:] for each in self.sites]).T
        return self.frame.to_km(latitude, longitude, -elevation_m / 1000)

    @cached_property
    def travel_s(self) -> Floats:
        """From the start: events by slots."""
        return np.column_stack(
            [self.times.times_s(p, self.start_km, at) for at in self.sites_km for p in PHASES]
        )

    def trace(self, sources_km: Floats, station: int, is_s: bool) -> tuple[Floats, Floats]:
        path = PHASES[is_s], sources_km, self.sites_km[station]
        return self.times.times_s(*path), self.times.derivatives_s_km(*path)


@dataclass(frozen=True)
class RelocationResult:
    geometry: Geometry
    data: Differences
    first_travel_s: Floats
    """For each entry, the first event's travel time if it is from picks."""
    result: Relocation

    @cached_property
    def moved(self) -> list[HypoddOrigin]:
        positions_km = self.result.position_km
        latitudes, longitudes = self.geometry.frame.to_degrees(positions_km)
        figures = np.column_stack([self.result.delay_s, latitudes, longitudes, positions_km[:, 2]])
        return [
            HypoddOrigin(
                each.id, each.time_ns + to_ns(delay_s), north, east, depth_km, each.magnitude
            )
            for each, (delay_s, north, east, depth_km) in zip(
                self.geometry.origins, figures.tolist(), strict=True
            )
        ]

    def errors_km(self, index: int) -> tuple[float, float]:
        """Return the horizontal and the vertical one."""
        east, north, down = self.result.error_km[index]
        return float(np.hypot(east, north)), float(down)

    def files(self) -> dict[str, Iterable[str]]:
        data, origins, sites = self.data, self.geometry.origins, self.geometry.sites
        picked = ~data.correlated
        return {
            RELOC_FILE: writing.reloc_lines(self.moved, self.result),
            "dt.cc": writing.time_lines(data.where(data.correlated), origins, sites),
            "dt.ct": writing.time_lines(
                data.where(picked), origins, sites, self.first_travel_s[picked]
            ),
            "event.dat": writing.origin_lines(origins),
            "station.dat": writing.site_lines(sites),
        }


def solved(
    geometry: Geometry,
    data: Differences,
    first_travel_s: Floats,
    plan: RelocationPlan,
    reporter: Reporter,
    start_km: Floats | None = None,
) -> RelocationResult:
    start_km = geometry.start_km if start_km is None else start_km
    with reporter.task("Relocating", plan.work if data.size else 0) as advance:
        result = relocate(start_km, data, geometry.trace, plan, advance)
    return RelocationResult(geometry, data, first_travel_s, result)
