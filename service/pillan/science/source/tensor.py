"""A moment tensor as a fault that both slips and opens.

After Vavryčuk (2001), Inversion for parameters of tensile earthquakes, as Eyre et al. use it at
Turrialba. A tensor is six numbers, Mxx Myy Mzz Mxy Mxz Myz, with x east, y north and z up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats
from pillan.model.errors import InputError

ISOTROPIC = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
NORM_WEIGHTS = np.sqrt([1.0, 1.0, 1.0, 2.0, 2.0, 2.0])
"""Times these, the six numbers have a length that no rotation changes."""

_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_ROUNDING = 1e-12
_LEAST_SHEAR = 1e-6  # a pure crack has no rake


class Plane(NamedTuple):
    """Aki and Richards's angles. The rake is that of the slip's part within the plane."""

    strike_deg: float
    dip_deg: float
    rake_deg: float


class Mechanism(NamedTuple):
    moment_nm: float
    """√(ΣMij² / 2)."""
    iso_percent: float
    """Negative where volume is lost. |ISO| + |CLVD| + DC is 100."""
    clvd_percent: float
    dc_percent: float
    kappa: float | None
    """λ/μ at the fault, 4/3 · (ISO/CLVD − ½). It is unstable where the CLVD share is small."""
    slip_angle_deg: float | None
    """α, from the plane to the slip: 0 for shear, 90 for opening and −90 for closing."""
    axes: Floats
    """The T, N and P axes, as rows."""
    planes: tuple[Plane, Plane] | None
    """Each one's normal is the other's slip, and nothing in the tensor tells them apart."""

    @property
    def poisson_ratio(self) -> float | None:
        """None unless κ is above −⅔, as it is in any solid."""
        if self.kappa is None or self.kappa <= -2 / 3:
            return None
        return self.kappa / (2 * (self.kappa + 1))

    @property
    def moment_magnitude(self) -> float:
        return float((np.log10(self.moment_nm) - 9.105) / 1.5)


def as_matrix(tensor: ArrayLike) -> Floats:
    matrix = np.empty((3, 3))
    matrix[_ROWS, _COLUMNS] = matrix[_COLUMNS, _ROWS] = tensor
    return matrix


def decompose(tensor_nm: ArrayLike) -> Mechanism:
    """Return the shares, κ, α and both planes of six numbers or of a 3 × 3 matrix.

    With eigenvalues M and deviatoric ones M*, ISO = mean M / max|M|, CLVD = −2(1 − |ISO|) ×
    M*mid / max|M*|, and sin α = 3(M*max + M*min) / (M*max − M*min).

    >>> crack = decompose([1, 1, 3, 0, 0, 0])  # opening, with λ = μ: ISO is 5/9
    >>> [round(each, 1) for each in crack[1:6]]  # ISO, CLVD, DC, κ, α
    [55.6, 44.4, 0.0, 1.0, 90.0]
    """
    given = np.asarray(tensor_nm, float)
    if given.shape not in ((6,), (3, 3)) or not np.isfinite(given).all() or not given.any():
        raise InputError("A moment tensor is six finite numbers or a 3 × 3 matrix, not all zero.")
    matrix = as_matrix(given) if given.ndim == 1 else (given + given.T) / 2
    rising, vectors = np.linalg.eigh(matrix)
    moment_nm, axes = float(np.linalg.norm(rising) / np.sqrt(2)), vectors.T[::-1]
    values = rising / np.abs(rising).max()
    iso = float(values.mean())
    low, middle, high = map(float, values - iso)
    if high - low < _ROUNDING:
        return Mechanism(moment_nm, 100 * float(np.sign(iso)), 0.0, 0.0, None, None, axes, None)
    clvd = -2 * middle / max(high, -low) * (1 - abs(iso))
    # This form also holds where ISO and CLVD differ in sign.
    kappa = -2 / 3 * (iso / middle + 1) if abs(middle) > _ROUNDING else None
    alpha = float(np.arcsin(np.clip(3 * (high + low) / (high - low), -1, 1)))
    beta = np.pi / 4 - alpha / 2
    one, other = (np.cos(beta) * axes[0] + side * np.sin(beta) * axes[2] for side in (1, -1))
    flatter, steeper = sorted([_plane(one, other), _plane(other, one)], key=lambda each: each[1])
    shares = 100 * iso, 100 * clvd, 100 * max(1 - abs(iso) - abs(clvd), 0)
    return Mechanism(moment_nm, *shares, kappa, float(np.degrees(alpha)), axes, (flatter, steeper))


def tensile_source(
    plane: Plane, slip_angle_deg: float = 0.0, kappa: float = 1.0, moment_nm: float = 1.0
) -> Floats:
    """Return the tensor of a fault: a double couple at α = 0, and an opening crack at 90°."""
    along, up_dip, normal = plane_axes(plane.strike_deg, plane.dip_deg)
    rake, alpha = np.radians([plane.rake_deg, slip_angle_deg])
    slip = np.cos(alpha) * (np.cos(rake) * along + np.sin(rake) * up_dip) + np.sin(alpha) * normal
    tensor = dislocation(normal, slip, kappa)
    return np.asarray(tensor * moment_nm * np.sqrt(2) / np.linalg.norm(tensor * NORM_WEIGHTS))


def dislocation(normals: Floats, slips: Floats, kappa: float) -> Floats:
    """Return κ(n·u)δij + ni·uj + nj·ui for vectors along the last axis."""
    opening = (normals * slips).sum(axis=-1, keepdims=True)
    couples = (
        normals[..., _ROWS] * slips[..., _COLUMNS] + normals[..., _COLUMNS] * slips[..., _ROWS]
    )
    return np.asarray(kappa * opening * ISOTROPIC + couples)


def plane_axes(strike_deg: float, dip_deg: float) -> tuple[Floats, Floats, Floats]:
    """Return unit vectors along the strike, up the dip, and into the hanging wall."""
    strike, dip = np.radians([strike_deg, dip_deg])
    along = np.array([np.sin(strike), np.cos(strike), 0.0])
    normal = np.array([np.sin(dip) * np.cos(strike), -np.sin(dip) * np.sin(strike), np.cos(dip)])
    return along, np.cross(normal, along), normal


def azimuth_and_plunge_deg(axis: Floats) -> tuple[float, float]:
    """Return where an axis's lower end points: clockwise from north, and below the horizon."""
    east, north, up = axis if axis[2] <= 0 else -axis
    plunge = np.arctan2(-up, np.hypot(east, north))
    return float(np.degrees(np.arctan2(east, north)) % 360), float(np.degrees(plunge))


def angle_between_deg(one: Floats, other: Floats) -> float:
    """Return the angle between two axes, which have no direction: 0 to 90°."""
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other)), abs(one @ other))))


def _plane(normal: Floats, slip: Floats) -> Plane:
    if normal[2] < 0:
        normal, slip = -normal, -slip
    strike_deg = float(np.degrees(np.arctan2(-normal[1], normal[0])) % 360)
    dip_deg = float(np.degrees(np.arctan2(np.hypot(*normal[:2]), normal[2])))
    along, up_dip, _ = plane_axes(strike_deg, dip_deg)
    shear = slip @ up_dip, slip @ along
    rake_deg = float(np.degrees(np.arctan2(*shear))) if np.hypot(*shear) > _LEAST_SHEAR else 0.0
    return Plane(strike_deg, dip_deg, rake_deg)
