"""Refusals and warnings about a library of Green's functions, before and after it is computed."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from pillan.formats.greens import MAX_STATION_BYTES
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.wording import counted, listed
from pillan.science.source.greens.library import Library
from pillan.science.source.greens.mesh import Mesh
from pillan.science.source.greens.meshing import Focus, Region

FEWEST_POINTS, ENOUGH_POINTS = 5.0, 8.0
MAX_SAMPLES = 2_000
_STEEPEST_DEGREES = 45.0
_OFF_GROUND_M = 50.0
_TAIL, _LOUDEST_TAIL = 0.1, 0.05
_USABLE_SHARE = 0.75  # the rest is for the program itself, and for a service beside it
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def size(count_bytes: float) -> str:
    if count_bytes >= 1e9:
        return f"{count_bytes / 1e9:,.1f} GB"
    return f"{max(count_bytes / 1e6, 1):.0f} MB"


def check_resolution(region: Region, element_m: float) -> list[str]:
    """Refuse elements that are too wide for the band, and warn of those that nearly are."""
    points, top_hz = region.points_per_wavelength(element_m), region.band_hz[1]
    if round(points, 1) >= ENOUGH_POINTS:
        return []
    cause = (
        f"Elements of {element_m:,.0f} m give {points:.1f} points per wavelength at {top_hz:g} Hz"
    )
    cure = (
        f"use {int(region.element_m(ENOUGH_POINTS)):,} m or less, which gives {ENOUGH_POINTS:g}, "
        f"or end greens.band_hz near {top_hz * points / ENOUGH_POINTS:.2g} Hz"
    )
    if round(points, 1) < FEWEST_POINTS:
        raise InputError(f"{cause}, too few to resolve it: {cure}.")
    return [f"{cause}, so errors can pass 5 %: {cure}."]


def check_memory(needed_bytes: int, limit_gb: float | None, mesh: Mesh) -> None:
    room = _USABLE_SHARE * _free_bytes() if limit_gb is None else 1e9 * limit_gb
    if needed_bytes > room:
        limit = f"{size(room)} can be spared" if limit_gb is None else f"the limit is {size(room)}"
        raise InputError(
            f"The mesh of {mesh.layout.elements:,} elements needs {size(needed_bytes)} of memory, "
            f"and {limit}: widen the elements, lower the band or leave out distant stations."
        )


def _free_bytes() -> int:
    room = [int(psutil.virtual_memory().available)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room.append(int(Path(path).read_text()))
    return min(room)


def check_size(station_bytes: int, samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"The functions would have {samples:,} samples, and the limit is {MAX_SAMPLES:,}: "
            "lower the band, or shorten greens.duration_s."
        )
    if station_bytes > MAX_STATION_BYTES:
        raise InputError(
            f"Each station's functions would take {size(station_bytes)}, and the limit is "
            f"{size(MAX_STATION_BYTES)}: take fewer sources, or lower the band."
        )


def moved_stations(stated_m: Mapping[str, Floats], placed_m: Mapping[str, Floats]) -> list[str]:
    moves_m = {name: at[2] - stated_m[name][2] for name, at in placed_m.items()}
    moved = [f"{name} {m:+,.0f} m" for name, m in moves_m.items() if abs(m) > _OFF_GROUND_M]
    if not moved:
        return []
    return [
        f"Stations stand on the mesh's ground, which moves {listed(moved)} in height: "
        "check their coordinates, or use smaller elements."
    ]


def steep_ground(degrees: float) -> list[str]:
    if degrees <= _STEEPEST_DEGREES:
        return []
    return [
        f"Slopes of over {_STEEPEST_DEGREES:.0f}° distort the elements: look for faults in the "
        "heights, and compare with a finer mesh."
    ]


def blind_spots(foci: Mapping[str, Focus], sources_m: Floats) -> list[str]:
    near = {
        name: np.linalg.norm(sources_m - focus.point_m, axis=1) < focus.blind_m - 1e-3
        for name, focus in foci.items()
    }
    names = [name for name, flags in near.items() if flags.any()]
    if not names:
        return []
    count = int(np.any(list(near.values()), axis=0).sum())
    return [
        f"The functions are not accurate for {counted(count, 'source')} within "
        f"{foci[names[0]].blind_m:,.0f} m of {listed(names)}, at that station."
    ]


def cut_short(library: Library) -> list[str]:
    """Say which stations still move at the end of their functions."""
    last = max(round(_TAIL * library.sampling.pulse.size), 1)
    ringing = []
    for name, functions in library.functions.items():
        energy = np.einsum("pctn,pctn->pn", *[functions[:, :, :6]] * 2, dtype=float)
        share = energy[:, -last:].sum(axis=1) / np.maximum(energy.sum(axis=1), 1e-300)
        if np.median(share) > _LOUDEST_TAIL**2:
            ringing.append(name)
    if not ringing:
        return []
    end_s = library.sampling.times_s[-1]
    return [
        f"The ground still moves at {listed(ringing)} when the functions end, after {end_s:.1f} s: "
        "raise greens.duration_s."
    ]
