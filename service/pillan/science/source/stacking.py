"""A family's stack in ground motion. One lag and one size serve all of a member's channels, so
the stack keeps the moveout and the radiation pattern that the inversion reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.science.source.greens.library import Spectra
from pillan.science.source.records import Motion, Records

_LAGS_PER_PERIOD = 64
_MAX_LAG_SHARE = 0.25  # of the window


class GroundStack(NamedTuple):
    records: Records
    """On the reference's clock, and of its size."""
    reference: int
    members: list[int]
    """The places of those that were like enough to be stacked."""


def stack_records(members: Sequence[Records], min_correlation: float = 0.7) -> GroundStack:
    """Stack about the member most like the others, among those with the most channels.

    Each is weighted by its size, which is best where the noise is the same for all.
    """
    most = max(len(each.motions) for each in members)
    passband = members[0].passband
    step_s = 1 / (_LAGS_PER_PERIOD * passband.band_hz[1])
    steps = round(_MAX_LAG_SHARE * passband.window_s / step_s)
    lags_s = step_s * np.arange(-steps, steps + 1)
    advances = np.exp(2j * np.pi * np.outer(lags_s, passband.frequencies_hz))
    reference = max(
        (place for place, each in enumerate(members) if len(each.motions) == most),
        key=lambda place: _aligned(members, members[place], advances)[1].sum(),
    )
    chosen = members[reference]
    spectra, correlations, sizes = _aligned(members, chosen, advances)
    kept = np.union1d(np.flatnonzero(correlations >= min_correlation), [reference])
    weights = sizes[kept, None] * spectra[kept].any(axis=2)
    stacked = np.einsum("ic,icf->cf", weights, spectra[kept]) / (weights**2).sum(axis=0)[:, None]
    # The reference's noise made the others seem small beside it.
    stacked *= np.vdot(stacked, spectra[reference]).real / np.vdot(stacked, stacked).real
    motions = {
        name: Motion(row, own.direction)
        for row, (name, own) in zip(stacked, chosen.motions.items(), strict=True)
    }
    return GroundStack(Records(passband, motions, chosen.start_ns), reference, kept.tolist())


def _aligned(
    members: Sequence[Records], reference: Records, advances: Spectra
) -> tuple[Spectra, Floats, Floats]:
    """Return the members on the reference's channels and clock, their correlations and sizes."""
    target = np.array([each.displacement for each in reference.motions.values()])
    spectra = np.zeros((len(members), *target.shape), complex)
    for rows, member in zip(spectra, members, strict=True):
        for row, (name, wanted) in zip(rows, reference.motions.items(), strict=True):
            own = member.motions.get(name)
            if own is not None and own.direction == wanted.direction:
                row[:] = own.displacement
    products = ((spectra * target.conj()).sum(axis=1) @ advances.T).real
    peaks, energies = products.max(axis=1), (np.abs(spectra) ** 2).sum(axis=(1, 2))
    shared = spectra.any(axis=2) @ (np.abs(target) ** 2).sum(axis=1)
    correlations = np.divide(peaks, np.sqrt(energies * shared), out=0 * peaks, where=shared > 0)
    sizes = np.divide(peaks, shared, out=0 * peaks, where=shared > 0)
    return spectra * advances[products.argmax(axis=1), None], correlations, sizes
