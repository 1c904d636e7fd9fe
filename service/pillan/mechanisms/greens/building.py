"""Compute a planned library, going on from whatever an interrupted run has left."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pillan.files.writing import whole_file
from pillan.formats import greens as files
from pillan.formats.greens_header import header_of
from pillan.jobs.pools import open_pool
from pillan.jobs.reporter import Reporter
from pillan.mechanisms.greens.checks import cut_short
from pillan.mechanisms.greens.libraries import drafting
from pillan.mechanisms.greens.meshes import Meshes
from pillan.mechanisms.greens.plan import LibraryPlan
from pillan.model.arrays import Singles
from pillan.model.errors import ConflictError, InputError
from pillan.model.wording import counted
from pillan.science.source.greens.full_space import Rock, full_space_functions
from pillan.science.source.greens.library import COMPONENTS, TERMS, Library
from pillan.science.source.greens.pulse import Pulse
from pillan.science.source.greens.solver import Progress, Solver

Run = tuple[str, int]
"""A station, and the component along which it is pushed."""


def build_library(
    plan: LibraryPlan,
    folder: Path,
    *,
    scheduler: str | None = None,
    replace: bool = False,
    reporter: Reporter | None = None,
    say: Callable[[str], None] = lambda _sentence: None,
) -> Library:
    """Return the library in `folder`, computing what is missing here or on a Dask cluster.

    A different library that is there already stays unless `replace` is given, and even then
    until the new one is whole.
    """
    reporter = reporter or Reporter()
    header = header_of(plan.library)
    if folder.exists() and not replace:
        with suppress(InputError):
            if files.read_header(folder) == header:
                library = files.read_library(folder)
                say(f"The library {folder.name} is up to date.")
                return library
        raise ConflictError(
            f"The library {folder.name} is damaged or was made with other settings: "
            "give another --name, or --replace."
        )
    key = hashlib.sha256(header.model_dump_json().encode()).hexdigest()[:16]
    with drafting(folder, key) as draft:
        plan.describe(say)
        stations = files.missing_stations(draft, header)
        if plan.meshes is None:
            _full_space(plan, draft, stations, reporter)
        else:
            _solve(plan, plan.meshes, draft, stations, scheduler, reporter, say)
        files.write_header(draft, header)
    library = files.read_library(folder)
    for warning in cut_short(library):
        reporter.warn(warning)
    return library


def _full_space(plan: LibraryPlan, draft: Path, stations: list[str], reporter: Reporter) -> None:
    library = plan.library
    rock = Rock(*plan.medium.rock(np.zeros((1, 3)), np.zeros(1))[:, 0])
    for name in reporter.each("Green's functions", stations):
        station_m, times_s = library.stations_m[name], library.sampling.times_s
        functions = full_space_functions(rock, library.points_m, station_m, plan.pulse, times_s)
        files.write_station(draft, name, functions)


def _solve(
    plan: LibraryPlan,
    meshes: Meshes,
    draft: Path,
    stations: list[str],
    scheduler: str | None,
    reporter: Reporter,
    say: Callable[[str], None],
) -> None:
    library, axes = plan.library, range(len(COMPONENTS))
    samples = library.sampling.pulse.size
    shape = (len(library.points_m), len(TERMS), samples)
    runs = [(name, axis) for name in stations for axis in axes]
    runs = [run for run in runs if not _is_whole(_run_file(draft, run), shape)]
    if done := len(axes) * len(library.stations_m) - len(runs):
        say(f"Going on from {counted(done, 'finished run')}.")
    if runs:
        with nullcontext() if scheduler is None else open_pool(scheduler) as pool:
            names, workers = [name for name, _ in runs], pool.size if pool else None
            say(meshes.expected_time(names, library.sampling, plan.threads, workers))
            tasks = [_Task.of(meshes, run, plan.pulse) for run in runs]
            with reporter.task("Green's functions", samples * len(runs)) as advance:
                here = _in_turn(meshes, tasks, plan.threads, advance)
                results = pool.run(_on_worker, tasks) if pool else here
                for run, functions in zip(runs, results, strict=True):
                    with whole_file(_run_file(draft, run)) as file:
                        np.save(file, functions)
                    advance(samples if pool else 0)
    for name in stations:
        parts = [np.load(_run_file(draft, (name, axis))) for axis in axes]
        files.write_station(draft, name, np.stack(parts, axis=1))
        for axis in axes:
            _run_file(draft, (name, axis)).unlink()


class _Task(NamedTuple):
    """All that a worker needs for one run, so that it needs no shared folder."""

    meshes: Meshes
    station: str
    component: int
    pulse: Pulse

    @classmethod
    def of(cls, meshes: Meshes, run: Run, pulse: Pulse) -> "_Task":
        own = {run[0]: meshes.by_station[run[0]]}
        return cls(dataclasses.replace(meshes, by_station=own), *run, pulse)

    def on(self, solver: Solver, progress: Progress) -> Singles:
        meshes = self.meshes
        source = (meshes.stations_m[self.station], self.component)
        return solver.reciprocal(*source, meshes.sources_m, self.pulse, meshes.duration_s, progress)


def _in_turn(
    meshes: Meshes, tasks: list[_Task], threads: int, progress: Progress
) -> Iterator[Singles]:
    for station, its_tasks in groupby(tasks, lambda task: task.station):
        solver = meshes.solver(station, threads)
        for task in its_tasks:
            yield task.on(solver, progress)


def _on_worker(task: _Task) -> Singles:
    return task.on(task.meshes.solver(task.station), lambda _samples: None)


def _run_file(draft: Path, run: Run) -> Path:
    return files.station_file(draft, f"{run[0]}.{COMPONENTS[run[1]]}")


def _is_whole(path: Path, shape: tuple[int, ...]) -> bool:
    try:
        return bool(np.load(path, mmap_mode="r").shape == shape)
    except (OSError, ValueError, EOFError):
        return False
