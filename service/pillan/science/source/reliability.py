"""How reliable an inversion is: its jackknife errors, and the warnings about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.source import TRUSTED_RESIDUAL, Constraint
from pillan.model.wording import counted
from pillan.science.location.search import widest_gap_deg
from pillan.science.source.inversion import Inversion
from pillan.science.source.tensor import NORM_WEIGHTS, Mechanism, angle_between_deg, decompose

WEAK_CONDITION, ILL_CONDITION = 20.0, 50.0

_LEAST_TRUSTED_COMPONENTS = 6
_WIDE_GAP_DEG = 180.0
_DOMINANT_SHARE = 0.8
_LEAST_COMMON_SHARE = 0.8
_LEAST_CLVD_PERCENT = 5.0
_LEAST_DEVIATORIC_PERCENT = 10.0
_CLOSING_PERCENT = -20.0
_END_SHARE = 0.125  # of the window: its taper, and half a swing


class Errors(NamedTuple):
    """Jackknife standard deviations. They hold noise and bad stations, not a wrong model."""

    horizontal_m: float
    vertical_m: float
    moment_nm: float
    iso_percent: float
    clvd_percent: float
    dc_percent: float
    kappa: float | None
    slip_angle_deg: float | None
    axis_deg: float


class Appraisal(NamedTuple):
    errors: Errors | None
    trusted: bool
    has_kappa: bool
    has_planes: bool
    azimuthal_gap_deg: float
    warnings: list[str]


def appraise(found: Inversion) -> Appraisal:
    mechanism, errors, gap_deg = found.source.mechanism, _errors(found), _azimuthal_gap_deg(found)
    is_free = found.model.constraint is Constraint.FULL
    is_round = is_free and 100 - abs(mechanism.iso_percent) < _LEAST_DEVIATORIC_PERCENT
    has_planes = mechanism.planes is not None and not is_round
    no_kappa = _why_no_kappa(mechanism, errors) if is_free and has_planes else None
    faults = _faults(found)
    warnings = [f"Not to be trusted: {each}." for each in faults] + _cautions(found, gap_deg)
    if is_round:
        warnings.append("The source is too nearly isotropic for κ, a slip angle or planes.")
    has_kappa = has_planes and no_kappa is None
    warnings += [no_kappa] if no_kappa else []
    return Appraisal(errors, not faults, has_kappa, has_planes, gap_deg, warnings)


def main_axis(mechanism: Mechanism) -> int:
    """Return the row of `axes` that is a crack's normal: T, or P for one that closes."""
    return 2 if mechanism.iso_percent + mechanism.clvd_percent < _CLOSING_PERCENT else 0


def left_out_mechanisms(found: Inversion) -> dict[str, Mechanism]:
    """Return them with the sign of the whole network's, since the sign is a convention."""
    whole = found.source.tensor_nm * NORM_WEIGHTS**2
    tensors = {name: each.tensor_nm for name, each in found.left_out.items()}
    return {name: decompose(each if each @ whole >= 0 else -each) for name, each in tensors.items()}


def channel_energies(found: Inversion) -> tuple[Floats, Floats]:
    """Return each channel's share of the weighted energy, and its own residual."""
    energies = (np.abs(found.observed) ** 2).sum(axis=0)
    misfits = (np.abs(found.observed - found.predicted) ** 2).sum(axis=0)
    return found.weights * energies / (found.weights @ energies), misfits / energies


def _jackknife(values: ArrayLike) -> float:
    """Over the first axis. Vectors give the length of their error."""
    given = np.asarray(values, float)
    return float(np.sqrt((len(given) - 1) * np.sum(given.var(axis=0))))


def _if_all_known(values: Sequence[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return _jackknife(known) if len(known) == len(values) else None


def _errors(found: Inversion) -> Errors | None:
    if not found.left_out:
        return None
    others, whole = list(left_out_mechanisms(found).values()), found.source.mechanism
    places_m = found.library.points_m[[each.point for each in found.left_out.values()]]
    distances_m = np.linalg.norm(_offsets_m(found), axis=1)
    # A source lies anywhere in its cell.
    cell_m = float(distances_m.min()) / np.sqrt(12) if distances_m.size else 0.0
    axis = main_axis(whole)
    turns_deg = np.array([angle_between_deg(each.axes[axis], whole.axes[axis]) for each in others])
    return Errors(
        float(np.hypot(_jackknife(places_m[:, :2]), np.sqrt(2) * cell_m)),
        float(np.hypot(_jackknife(places_m[:, 2]), cell_m)),
        _jackknife([each.moment_nm for each in others]),
        _jackknife([each.iso_percent for each in others]),
        _jackknife([each.clvd_percent for each in others]),
        _jackknife([each.dc_percent for each in others]),
        _if_all_known([each.kappa for each in others]),
        _if_all_known([each.slip_angle_deg for each in others]),
        min(90.0, float(np.sqrt((len(others) - 1) * np.mean(turns_deg**2)))),
    )


def _faults(found: Inversion) -> list[str]:
    source, faults = found.source, []
    count, unknowns = len(found.weights), found.model.unknowns
    if source.residual > TRUSTED_RESIDUAL:
        faults.append(f"the residual, {source.residual:.2f}, is above {TRUSTED_RESIDUAL}")
    if count < max(2 * unknowns, _LEAST_TRUSTED_COMPONENTS):
        faults.append(
            f"{count} components are too few for {counted(unknowns, 'unknown')} and a place, as "
            f"mere noise would leave a residual of {1 - unknowns / count:.2f} or less"
        )
    if source.condition > ILL_CONDITION:
        faults.append(
            f"the geometry is ill-conditioned (condition number {source.condition:,.0f}), so the "
            "stations hardly see part of the tensor"
        )
    if not _END_SHARE <= source.peak_sample / len(source.time_function) <= 1 - _END_SHARE:
        faults.append(
            "an end of the window cuts the source's history, which can even turn the tensor's "
            "sign, so move or lengthen the window"
        )
    return faults


def _cautions(found: Inversion, gap_deg: float) -> list[str]:
    source, said = found.source, []
    if WEAK_CONDITION < source.condition <= ILL_CONDITION:
        said.append(
            f"The geometry is weak (condition number {source.condition:.0f}): noise and errors "
            "of the model are magnified in part of the tensor."
        )
    if gap_deg > _WIDE_GAP_DEG:
        said.append(f"The stations leave a gap of {gap_deg:.0f}° around the source.")
    owners = np.array([station_of(each) for each in found.records.channels])
    shares = channel_energies(found)[0]
    share, station = max((shares[owners == each].sum(), each) for each in found.records.stations)
    if share > _DOMINANT_SHARE:
        said.append(
            f"{station} holds {100 * share:.0f} % of the energy, so the residual says little of "
            "the other stations: give it less weight."
        )
    if _is_on_edge(_offsets_m(found)):
        said.append("The best point is on the edge of the grid, and the source may lie beyond.")
    if source.time_function_share < _LEAST_COMMON_SHARE:
        said.append(
            f"One time function holds only {100 * source.time_function_share:.0f} % of the "
            "moments' energy, so no single mechanism describes them."
        )
    if source.is_ringing:
        said.append(
            "The time function is neither a step nor a pulse, so the tensor's sign, opening or "
            "closing, is unknown."
        )
    if not found.left_out:
        said.append("There are too few components to leave a station out, and so no errors.")
    return said


def _why_no_kappa(mechanism: Mechanism, errors: Errors | None) -> str | None:
    least = max(_LEAST_CLVD_PERCENT, errors.clvd_percent if errors else 0)
    if abs(mechanism.clvd_percent) < least:
        return "κ is unstable, and is not given: the CLVD share is too near zero."
    if mechanism.poisson_ratio is None:
        return "κ is not given: ISO and CLVD have opposite signs, which no tensile fault gives."
    if errors and (errors.kappa or 0) > max(abs(mechanism.kappa or 0), 1):
        return "κ is unstable, and is not given: its error is larger than itself."
    return None


def _offsets_m(found: Inversion) -> Floats:
    """From the source to every other point."""
    offsets_m = found.library.points_m - found.library.points_m[found.source.point]
    return np.asarray(offsets_m[offsets_m.any(axis=1)])


def _is_on_edge(offsets_m: Floats) -> bool:
    """Tell whether some side has no point within 30° of it. A lone point is a fixed source."""
    rays = offsets_m / np.linalg.norm(offsets_m, axis=1, keepdims=True)
    return bool(rays.size and np.hstack([rays, -rays]).max(axis=0).min() < np.cos(np.pi / 6))


def _azimuthal_gap_deg(found: Inversion) -> float:
    library = found.library
    places_m = [library.stations_m[library.station_for(k) or k] for k in found.records.stations]
    return widest_gap_deg(np.array(places_m) - library.points_m[found.source.point])
