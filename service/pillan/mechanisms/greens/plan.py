"""What a library will hold, worked out and checked before anything is computed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from dask.system import CPU_COUNT

from pillan.mechanisms.greens import checks
from pillan.mechanisms.greens.inputs import gather_inputs
from pillan.mechanisms.greens.meshes import Meshes, design_meshes
from pillan.model.errors import InputError
from pillan.model.version import __version__
from pillan.model.wording import counted
from pillan.science.source.greens.library import COMPONENTS, TERMS, Library
from pillan.science.source.greens.medium import Medium
from pillan.science.source.greens.pulse import Pulse
from pillan.settings.project import Volcano

FULL_SPACE, SPECTRAL_ELEMENT = "full-space", "spectral-element"


@dataclass(frozen=True, eq=False)
class LibraryPlan:
    library: Library
    """All of it but the functions."""
    medium: Medium
    meshes: Meshes | None
    """None for a full space."""
    threads: int
    warnings: list[str]

    @property
    def pulse(self) -> Pulse:
        return Pulse(self.library.band_hz[1])

    @property
    def station_bytes(self) -> int:
        values = len(self.library.points_m) * len(COMPONENTS) * len(TERMS)
        return 4 * values * self.library.sampling.pulse.size

    def describe(self, say: Callable[[str], None]) -> None:
        library = self.library
        stations = len(library.stations_m)
        say(
            f"{counted(len(library.points_m), 'source')} and {counted(stations, 'station')}, "
            f"{library.band_hz[0]:g} to {library.band_hz[1]:g} Hz, "
            f"{library.sampling.times_s[-1]:.1f} s long: "
            f"{checks.size(stations * self.station_bytes)} on disk."
        )
        say(f"Rock: {self.medium}.")
        for fact in self.meshes.facts if self.meshes else ():
            say(fact)
        for warning in self.warnings:
            say(f"Warning: {warning}")

    def describe_with_time(self, say: Callable[[str], None]) -> None:
        self.describe(say)
        if self.meshes:
            runs = [*self.library.stations_m] * len(COMPONENTS)
            say(self.meshes.expected_time(runs, self.library.sampling, self.threads))


def plan_library(
    volcano: Volcano,
    method: str = SPECTRAL_ELEMENT,
    stations: Sequence[str] = (),
    *,
    element_m: float | None = None,
    threads: int | None = None,
) -> LibraryPlan:
    """A mesh that cannot resolve the band, or will not fit in memory, raises `InputError`."""
    if method not in (FULL_SPACE, SPECTRAL_ELEMENT):
        raise InputError(f"There is no method {method!r}: use {FULL_SPACE} or {SPECTRAL_ELEMENT}.")
    if element_m is not None and not 1 <= element_m <= 10_000:
        raise InputError("--element should be between 1 and 10,000 metres.")
    site = gather_inputs(volcano, [code.strip() for each in stations for code in each.split(",")])
    meshes = design_meshes(site, element_m) if method == SPECTRAL_ELEMENT else None
    if meshes:
        medium, stations_m, sources_m = site.medium, meshes.stations_m, meshes.sources_m
        depths_m, duration_s, warnings = meshes.depths_m, meshes.duration_s, meshes.warnings
    else:
        stations_m, sources_m = site.stations_m, site.sources_m(site.terrain)
        depths_m = site.terrain(*sources_m.T[:2]) - sources_m[:, 2]
        vp, vs, _ = np.median(site.medium.rock(sources_m, depths_m), axis=1).tolist()
        medium, duration_s = Medium.uniform(vp, vs), site.farthest_m(sources_m) / vs
        warnings = ["A full space has no free surface or slow layer: use it for a first look."]
    band_hz = site.settings.band_hz
    record = {
        "pillan": __version__,
        "greens": site.settings.recorded(),
        "medium": str(medium),
        **(meshes.record() if meshes else {}),
    }
    sampling = Pulse(band_hz[1]).sampling(duration_s)
    rock = medium.rock(sources_m, depths_m).T.round(3)
    library = Library(
        site.frame, sources_m, stations_m, sampling, band_hz, {}, method, rock, record
    )
    warnings = site.warnings + site.off_the_model(sources_m) + warnings
    plan = LibraryPlan(library, medium, meshes, threads or CPU_COUNT, warnings)
    checks.check_size(plan.station_bytes, sampling.pulse.size)
    return plan
