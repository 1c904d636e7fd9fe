"""The search for the best point under each constraint on the tensor."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.source import Constraint
from pillan.science.source.greens.library import Spectra
from pillan.science.source.search import DEPENDENT_SHARE, Greens, grid_residuals
from pillan.science.source.tensor import ISOTROPIC, NORM_WEIGHTS, dislocation

MOMENTS, FORCES = 6, 3

_NORMALS = 200  # about 10° apart
_FINER_STEPS = np.radians([2.5, 0.6, 0.15])
_PATCH = np.stack(np.meshgrid(*2 * [np.arange(-4.0, 5)]), axis=-1).reshape(-1, 2)
_REFINED_POINTS = 8
_POINTS_PER_PASS = 128


class PointSearch(NamedTuple):
    residuals: Floats
    point: int
    basis: Floats
    """The tensors whose amounts are free at the best point, as columns."""


class Searcher:
    """One set of Green's functions under one constraint."""

    def __init__(
        self, greens: Greens, constraint: Constraint, forces: bool, kappas: Floats
    ) -> None:
        """`kappas` is λ/μ at each point, which sets a crack's tensor."""
        self._constraint, self._kappas = constraint, kappas
        self._greens, self._terms = greens, MOMENTS + FORCES * forces
        if constraint is Constraint.ISOTROPIC:
            explosion = greens[:, :, :3].sum(axis=2, keepdims=True)
            self._greens = np.concatenate([explosion, greens[:, :, MOMENTS : self._terms]], axis=2)
            self._terms = self._greens.shape[2]

    def __call__(self, data: Spectra, weights: Floats, points: Integers) -> PointSearch:
        if self._constraint is Constraint.CRACK:
            return self._crack(data, weights, points)
        residuals = grid_residuals(self._greens, self._terms, data, weights, points)
        is_full = self._constraint is Constraint.FULL
        basis = np.diag(1 / NORM_WEIGHTS) if is_full else ISOTROPIC[:, None] / np.sqrt(3)
        return PointSearch(residuals, int(points[residuals.argmin()]), basis)

    def _crack(self, data: Spectra, weights: Floats, points: Integers) -> PointSearch:
        """Try all orientations coarsely at every point, and then finely at the best points."""
        coarse = _hemisphere(_NORMALS)
        residuals, normals = np.empty(len(points)), np.empty((len(points), 3))
        for first in range(0, len(points), _POINTS_PER_PASS):
            part = slice(first, first + _POINTS_PER_PASS)
            tried = self._crack_residuals(data, weights, points[part], coarse[None])
            residuals[part], normals[part] = tried.min(axis=1), coarse[tried.argmin(axis=1)]
        best = np.argsort(residuals)[:_REFINED_POINTS]
        for step in _FINER_STEPS:
            near = _around(normals[best], step)
            tried = self._crack_residuals(data, weights, points[best], near)
            residuals[best] = tried.min(axis=1)
            normals[best] = near[np.arange(len(best)), tried.argmin(axis=1)]
        point, normal = int(points[residuals.argmin()]), normals[residuals.argmin()]
        crack = dislocation(normal, normal, self._kappas[point])
        return PointSearch(residuals, point, crack[:, None] / np.linalg.norm(crack * NORM_WEIGHTS))

    def _crack_residuals(
        self, data: Spectra, weights: Floats, points: Integers, normals: Floats
    ) -> Floats:
        """Return R as (point, normal). After the forces, a tensor c explains |cᵀb|²/cᵀAc."""
        observed = np.broadcast_to(data[..., None], (len(points), *data.shape, 1))
        own = np.moveaxis(self._greens[:, :, : self._terms, points], -1, 0)
        columns = np.concatenate([own, observed], axis=-1) * np.sqrt(weights)[:, None]
        normal = columns.conj().swapaxes(-1, -2) @ columns
        floors = DEPENDENT_SHARE * np.einsum("...ii->...i", normal).real
        for force in range(MOMENTS, self._terms):
            pivot = normal[..., force, force].real
            pivot = np.where(pivot > floors[..., force], pivot, np.inf)[..., None, None]
            normal = normal - normal[..., force, None] * (normal[..., None, force, :] / pivot)
        cracks = dislocation(normals, normals, 0) + self._kappas[points, None, None] * ISOTROPIC
        pairs = (cracks[..., None] * cracks[..., None, :]).reshape(*cracks.shape[:2], -1)
        moments = normal[..., :MOMENTS, :MOMENTS].real.reshape(*normal.shape[:2], -1)
        energies = moments @ pairs.swapaxes(1, 2)
        against, across = normal[..., :MOMENTS, -1], cracks.swapaxes(1, 2)
        explained = (against.real @ across) ** 2 + (against.imag @ across) ** 2
        floor = floors[..., :MOMENTS].sum(axis=-1, keepdims=True)
        explained /= np.where(energies > floor, energies, np.inf)
        misfits = (normal[..., -1, -1, None].real - explained).sum(axis=1)
        return np.asarray(np.maximum(misfits, 0) / (weights * np.abs(data) ** 2).sum())


def unknowns(constraint: Constraint, forces: bool) -> int:
    """Return how many there are at each frequency."""
    return (MOMENTS if constraint is Constraint.FULL else 1) + FORCES * forces


def _hemisphere(count: int) -> Floats:
    """Return evenly spread upward unit vectors, on Fibonacci's spiral."""
    up, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    level = np.sqrt(1 - up**2)
    return np.column_stack([level * np.cos(turn), level * np.sin(turn), up])


def _around(normals: Floats, step: float) -> Floats:
    """Return a square patch of unit vectors about each normal."""
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:]
    near = normals[:, None] + step * _PATCH @ tangents
    return np.asarray(near / np.linalg.norm(near, axis=-1, keepdims=True))
