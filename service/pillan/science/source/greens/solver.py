"""Elastic waves by spectral elements of degree 4, with central differences in time.

ρü = ∇·σ + f becomes M·ü = f − K·u, after Komatitsch and Vilotte (1998), BSSA 88, 368–392. The
ground is free of traction because the weak form leaves out its boundary term. M is diagonal, since
the nodes are also those of the quadrature, which is exact to degree 7:

>>> from pillan.science.source.greens.basis import NODES, WEIGHTS
>>> round(7 * float(WEIGHTS @ NODES**6), 9)  # ∫x⁶ dx from −1 to 1 is 2/7
2.0
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from queue import SimpleQueue

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from pillan.model.arrays import Floats, Singles
from pillan.model.errors import InputError
from pillan.science.detection.correlation.threads import ThreadGroup
from pillan.science.source.greens import absorbing, kernels
from pillan.science.source.greens.absorbing import MemoryFilters
from pillan.science.source.greens.assembly import assemble
from pillan.science.source.greens.basis import DEGREE
from pillan.science.source.greens.layout import PACK
from pillan.science.source.greens.library import MOMENT_AXES, TERMS, Sampling
from pillan.science.source.greens.medium import Medium
from pillan.science.source.greens.mesh import Mesh, Stencil
from pillan.science.source.greens.pulse import Pulse

Progress = Callable[[int], None]

_LANCZOS_STEPS = 40
_SAFETY = 0.95
# Once the source has stopped, no wave grows this much. Beside its peak, faint ones do no harm.
_UNSTABLE, _FAINT = 30.0, 1e-3
_ARRAYS_OF_NODES, _BYTES_PER_POINT = 11, 6_000
# The source is scaled to move the ground by about a metre, and the ground starts this far from
# rest. Otherwise the numbers ahead of a wave are subnormal, which is slow on many processors.
_FORCE_N, _AT_REST_M = 1e12, 1e-18

# What each term does to each component, through the value and the three derivatives of a stencil.
_COUPLING = np.zeros((len(TERMS), 4, 3))
for _term, (_p, _q) in enumerate(MOMENT_AXES):
    _COUPLING[_term, 1 + _p, _q] = _COUPLING[_term, 1 + _q, _p] = 1
_COUPLING[len(MOMENT_AXES) :, 0] = np.eye(3)


class Solver:
    """A mesh of rock, ready for any number of runs. The result does not depend on `threads`.

    `friction` calms the absorbing layers where soft rock on hard makes them unstable.
    """

    def __init__(self, mesh: Mesh, medium: Medium, threads: int = 1, friction: float = 0) -> None:
        self.mesh = mesh
        self._matrices = assemble(mesh, medium, friction)
        self._per_up = (-2 / mesh.depth.sizes_m).astype(np.float32)
        # Layers that share no nodes can be worked on at once: the even ones, and then the odd.
        self.threads = min(threads, (mesh.layout.layers + 1) // 2)
        self._thread_group = ThreadGroup(self.threads)
        self._scratches: SimpleQueue[Singles] = SimpleQueue()
        for _ in range(self.threads):
            self._scratches.put(kernels.new_scratch())

    def reciprocal(
        self,
        station_m: Floats,
        component: int,
        points_m: Floats,
        pulse: Pulse,
        duration_s: float,
        progress: Progress = lambda _samples: None,
    ) -> Singles:
        """Return one component of a station's functions, as (point, term, sample).

        A force at the station strains each point as much as a moment there moves the station.
        """
        sampling = pulse.sampling(duration_s)
        source = self.mesh.stencil(station_m[None])
        nodes, weights = self.mesh.stencil(points_m)
        weights32 = weights.astype(np.float32)
        del weights
        force = np.eye(len(TERMS))[len(MOMENT_AXES) + component]
        functions = np.empty((len(points_m), len(TERMS), sampling.pulse.size), np.float32)
        coupling = _COUPLING.reshape(len(TERMS), -1).T / _FORCE_N
        for sample, field in enumerate(self._run(source, _FORCE_N * force, pulse, sampling)):
            gradients = weights32 @ field.take(nodes, axis=1).transpose(1, 2, 0)
            functions[:, :, sample] = gradients.reshape(len(points_m), -1) @ coupling
            progress(1)
        return functions @ self._undispersing(pulse, sampling).astype(np.float32)

    def forward(
        self, point_m: Floats, terms: Floats, stations_m: Floats, pulse: Pulse, duration_s: float
    ) -> Floats:
        """Return displacement as (station, component, sample), on `pulse.sampling(duration_s)`.

        The source is the six or nine `terms`, each times the pulse.
        """
        nodes, weights = self.mesh.stencil(stations_m)
        scale = _FORCE_N / (np.abs(terms).max() or 1)
        source = self.mesh.stencil(point_m[None])
        sampling = pulse.sampling(duration_s)
        fields = self._run(source, scale * terms, pulse, sampling)
        motion = [np.einsum("csn,sn->sc", field[:, nodes], weights[:, 0]) for field in fields]
        return np.asarray(np.stack(motion, axis=-1) @ self._undispersing(pulse, sampling) / scale)

    def steps_per_sample(self, sampling: Sampling) -> int:
        return int(np.ceil(sampling.interval_s / self.stable_step_s))

    @cached_property
    def stable_step_s(self) -> float:
        """A little under 2 / the mesh's highest natural frequency, found by Lanczos' method."""
        mass = self._matrices.mass_kg
        root = np.divide(1, np.sqrt(mass), out=np.zeros_like(mass), where=mass > 0)
        vector, before, force = (kernels.aligned_zeros(3, mass.size) for _ in range(3))
        np.random.default_rng(0).standard_normal(dtype=np.float32, out=vector)
        vector *= mass > 0
        diagonal, beside, plain = [], [], absorbing.no_filters(self.mesh)
        for _ in range(_LANCZOS_STEPS):
            beside.append(np.sqrt(_dot(vector, vector)))
            vector /= np.float32(beside[-1])
            force[:] = 0
            self._subtract_forces(vector * root, force, plain)
            force *= -root
            diagonal.append(_dot(force, vector))
            before *= np.float32(-beside[-1])
            before += force
            before -= np.float32(diagonal[-1]) * vector
            vector, before = before, vector
        highest = eigvalsh_tridiagonal(diagonal, beside[1:])[-1]
        return float(_SAFETY * 2 / np.sqrt(highest))

    def march(self, step_s: float) -> Iterator[tuple[Singles, Singles]]:
        """Yield every node's displacement before each step, and an array to add its forces to.

        With the move v = u⁺ − u, central differences of M·(ü + 2r·u̇) = f − K·u give
        M/Δt²·(1 + rΔt)·v = M/Δt²·(1 − rΔt)·v⁻ + f − K·u. The right side gathers in `load_n`.
        """
        mass, drag = self._matrices.mass_kg, self._matrices.drag_per_s * np.float32(step_s)
        gain, keep = kernels.aligned_zeros(2, mass.size)
        np.divide(np.float32(step_s**2), mass * (1 + drag), out=gain, where=mass > 0)
        np.divide(1 - drag, 1 + drag, out=keep, where=mass > 0)
        del drag
        displacement, load_n = kernels.aligned_zeros(2, 3, mass.size)
        displacement[:] = _AT_REST_M
        filters = absorbing.filters(self.mesh, step_s)
        cuts = PACK * np.linspace(0, mass.size // PACK, self.threads + 1).astype(int)
        parts = list(pairwise(cuts.tolist()))

        def advance(part: tuple[int, int]) -> list[None]:
            kernels.advance(displacement, load_n, gain, keep, *part)
            return []

        while True:
            yield displacement, load_n
            self._subtract_forces(displacement, load_n, filters)
            self._thread_group.gather(advance, parts)

    def _undispersing(self, pulse: Pulse, sampling: Sampling) -> Floats:
        return pulse.undispersing(sampling, sampling.interval_s / self.steps_per_sample(sampling))

    def _subtract_forces(
        self, displacement: Singles, load_n: Singles, filters: MemoryFilters
    ) -> None:
        layout, matrices = self.mesh.layout, self._matrices

        def subtract(layer: int) -> list[None]:
            scratch = self._scratches.get()
            try:
                kernels.subtract_forces(
                    displacement,
                    load_n,
                    layout.offsets + DEGREE * layout.plane * layer,
                    matrices.geometry,
                    matrices.moduli[layer],
                    self._per_up[layer],
                    filters.slots[layer],
                    (filters.factors, filters.memory),
                    scratch,
                )
            finally:
                self._scratches.put(scratch)
            return []

        for first in (0, 1):
            self._thread_group.gather(subtract, range(first, layout.layers, 2))

    def _run(
        self, source: Stencil, terms: Floats, pulse: Pulse, sampling: Sampling
    ) -> Iterator[Singles]:
        """Yield the displacement of every node at each sample."""
        steps = self.steps_per_sample(sampling)
        step_s = sampling.interval_s / steps
        forces = np.einsum("t,tdc,dn->cn", terms, _COUPLING[: len(terms)], source.weights[0])
        levels = pulse.at(step_s * np.arange(steps * (sampling.pulse.size - 1) + 1, dtype=float))
        peak_m, quietest_m = 0.0, np.inf
        for step, (level, (field, load_n)) in enumerate(
            zip(levels, self.march(step_s), strict=False)
        ):
            load_n[:, source.nodes[0]] += level * forces
            if step % steps:
                continue
            largest_m = float(max(field.max(), -field.min()))
            if step * step_s <= pulse.length_s:
                peak_m = max(peak_m, largest_m)
            else:
                quietest_m = min(quietest_m, largest_m)
            if not largest_m <= max(_UNSTABLE * quietest_m, _FAINT * peak_m):
                raise InputError(
                    f"The absorbing layers became unstable after {step * step_s:.1f} s, as soft "
                    "rock on hard can make them: raise greens.friction by 0.05."
                )
            yield field


def memory_bytes(mesh: Mesh, points: int, samples: int) -> int:
    """Return about how much a solver and one reciprocal run hold at their peak."""
    layout = mesh.layout
    nodes = 4 * _ARRAYS_OF_NODES * layout.size
    moduli = 4 * 2 * 125 * PACK * layout.packs * layout.layers
    filters = 4 * PACK * (kernels.MEMORY + 30) * absorbing.filter_count(mesh)
    surface = 8 * 25 * 7 * layout.rows * layout.columns
    return (
        nodes + moduli + filters + surface + points * (_BYTES_PER_POINT + 4 * len(TERMS) * samples)
    )


def _dot(first: Singles, second: Singles) -> float:
    return float(np.einsum("ij,ij->", first, second, dtype=float))
