"""One mesh for each station, which holds it and the source grid, and what they will cost."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pillan.mechanisms.greens import checks
from pillan.mechanisms.greens.inputs import GreensInputs
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS
from pillan.model.wording import counted, duration
from pillan.science.location.velocity import GridModel
from pillan.science.source.greens.library import Sampling
from pillan.science.source.greens.medium import Medium
from pillan.science.source.greens.mesh import Mesh
from pillan.science.source.greens.meshing import Focus, Region
from pillan.science.source.greens.pulse import Pulse
from pillan.science.source.greens.solver import Solver, memory_bytes

_TIMED_STEPS = 8


@dataclass(frozen=True, eq=False)
class Meshes:
    by_station: dict[str, Mesh]
    medium: Medium
    friction: float
    stations_m: dict[str, Floats]
    """On the ground."""
    sources_m: Floats
    """Those of the grid that the smoothed ground still covers."""
    depths_m: Floats
    duration_s: float
    facts: list[str]
    warnings: list[str]

    def solver(self, station: str, threads: int = 1) -> Solver:
        return Solver(self.by_station[station], self.medium, threads, self.friction)

    def record(self) -> dict[str, Any]:
        """Return JSON values that change whenever a mesh, the ground or the rock does."""
        digest, model = hashlib.sha256(repr(self.medium.profile).encode()), self.medium.model
        if isinstance(model, GridModel):
            for values in (*model.axes_km, model.vp_km_s, model.vs_km_s):
                digest.update(values.round(6).tobytes())
        else:
            digest.update(repr(model).encode())
        edges = {}
        for name, mesh in self.by_station.items():
            digest.update(mesh.surface_m.round(2).tobytes())
            axes = {"east": mesh.east, "north": mesh.north, "depth": mesh.depth}
            edges[name] = {key: axis.edges_m.round(2).tolist() for key, axis in axes.items()}
        return {"ground_and_rock_sha256": digest.hexdigest(), "edges_m": edges}

    def expected_time(
        self, runs: Sequence[str], sampling: Sampling, threads: int, workers: int | None = None
    ) -> str:
        """Say how long runs at these stations take here, or on workers with cores like these.

        A few steps of the costliest are timed, and the others are scaled from that.
        """
        efforts = [_effort(self.by_station[name]) for name in runs]
        solver = self.solver(runs[int(np.argmax(efforts))], threads)
        per_sample = solver.steps_per_sample(sampling)
        steps = per_sample * (sampling.pulse.size - 1)
        marching = solver.march(sampling.interval_s / per_sample)
        for _ in range(2):  # the first step also maps the memory
            next(marching)
        began_s = np.array([time.perf_counter(), time.process_time()])
        for _ in range(_TIMED_STEPS):
            next(marching)
        timed_s = np.array([time.perf_counter(), time.process_time()]) - began_s
        wall_s, cpu_s = timed_s * steps / _TIMED_STEPS
        longest = sum(efforts) / max(efforts)
        here = f"{_about(longest * wall_s)} on {counted(solver.threads, 'thread')} at this load"
        if workers is not None:
            here = f"{_about(max(longest / workers, 1) * cpu_s)} on {counted(workers, 'core')}"
        return (
            f"Time: about {here} ({_about(longest * cpu_s)} of processor time), for "
            f"{counted(len(runs), 'run')} of up to {steps:,} steps."
        )


def design_meshes(site: GreensInputs, element_m: float | None = None) -> Meshes:
    """Meshes that cannot resolve the band, or will not fit in memory, raise `InputError`."""
    settings, sources_m = site.settings, site.sources_m(site.terrain)
    held_m = np.vstack([sources_m, *site.stations_m.values()])
    whole = Region(site.terrain, site.medium, held_m, settings.band_hz)
    element_m = element_m or settings.element_m or whole.element_m(settings.points_per_wavelength)
    warnings = checks.check_resolution(whole, element_m)
    duration_s = settings.duration_s or whole.passing_s(site.farthest_m(sources_m))
    samples = Pulse(settings.band_hz[1]).sampling(duration_s).pulse.size

    ground = site.terrain.smoothed(element_m)
    foci, meshes = {}, {}
    for name, stated_m in site.stations_m.items():
        station_m = np.append(stated_m[:2], ground(stated_m[:1], stated_m[1:2]))
        foci[name] = Focus.for_sources(station_m, sources_m, element_m)
        region = Region(ground, site.medium, np.vstack([sources_m, station_m]), settings.band_hz)
        meshes[name] = region.mesh(element_m, foci[name])
    largest = max(meshes.values(), key=lambda mesh: mesh.layout.elements)
    needed = memory_bytes(largest, len(sources_m), samples)
    checks.check_memory(needed, settings.max_memory_gb, largest)

    heights_m = np.min([mesh.height_m(*sources_m.T[:2]) for mesh in meshes.values()], axis=0)
    depths_m = heights_m - sources_m[:, 2]
    covered = depths_m >= settings.cover_m
    if not covered.any():
        raise InputError("The smoothed ground leaves every source in the air: deepen the grid.")
    stations_m = {name: meshes[name].on_ground(at).round(3) for name, at in site.stations_m.items()}
    steepest = max(mesh.steepest_degrees for mesh in meshes.values())
    layout = largest.layout
    facts = [
        f"Meshes: up to {layout.columns} × {layout.rows} × {layout.layers} elements, "
        f"{element_m:,.0f} m wide at most, on slopes of up to {steepest:.0f}°.",
        f"Resolution: {whole.points_per_wavelength(element_m):.1f} points in the shortest "
        f"S wavelength, {whole.wavelength_m:,.0f} m at {settings.band_hz[1]:g} Hz.",
        f"Memory: {checks.size(needed)} for one run, beside the program's own.",
    ]
    warnings += checks.moved_stations(site.stations_m, stations_m)
    warnings += checks.steep_ground(steepest) + checks.blind_spots(foci, sources_m[covered])
    placed = (stations_m, sources_m[covered], depths_m[covered])
    return Meshes(meshes, site.medium, settings.friction, *placed, duration_s, facts, warnings)


def _effort(mesh: Mesh) -> float:
    """Elements times steps, to some scale. The smallest element sets the step."""
    smallest_m = np.array([axis.sizes_m.min() for axis in (mesh.east, mesh.north, mesh.depth)])
    return float(mesh.layout.elements * np.linalg.norm(1 / smallest_m))


def _about(seconds: float) -> str:
    return duration(round(float(f"{seconds:.2g}") * SECOND_NS))
