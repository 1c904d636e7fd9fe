"""Whether a population's scaling laws support brittle failure or a fixed resonator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.source import Support
from pillan.model.wording import counted
from pillan.science.source.corners import LEAST_CORNERS, Corner, CornerLaw, corner_law
from pillan.science.source.measuring import Measurement, with_clipping
from pillan.science.source.sizes import LEAST_EVENTS, SizeLaw, rounding_step, size_law

# Near the source, a true slope of −3 is measured as anything from about −2.2 to −5.
_BRITTLE_EXPONENTS = (-0.45, -0.19)
_LEVEL_EXPONENT = 0.1
_FIXED_SCATTER = 0.1
_LEAST_PLATEAU_RANGE = 4.0
_MOST_OUTSIDE_SHARE = 1 / 3
_POOR_MISFIT = 0.2

_CANNOT_SHOW: dict[Support, str] = {
    "brittle failure": "It does not rule out fluids, or a resonator whose size varies. In the near "
    "field only the slope's sign can be trusted.",
    "fixed resonator": "It does not show a fluid: attenuation or a resonant site also pins the "
    "corner, and a family's members were chosen for being alike.",
    "neither": "That is no evidence against either of them.",
}


class Scaling(NamedTuple):
    measurements: Sequence[Measurement]
    magnitudes: Floats
    by_amplitude: SizeLaw | None
    by_magnitude: SizeLaw | None
    corners: list[Corner]
    """Those that the law rests on."""
    law: CornerLaw | None
    supports: Support
    findings: list[str]
    warnings: list[str]


def scaling_laws(
    measurements: Sequence[Measurement],
    magnitudes: Floats | None = None,
    min_amplitude: float | None = None,
    *,
    sensor_has_corner: bool = False,
) -> Scaling:
    """Take events at one place, as one channel saw them.

    `sensor_has_corner` says that a short-period sensor's response is still in the spectra.
    """
    measurements = with_clipping(measurements)
    sizes = np.log10([each.peak for each in measurements])
    is_clipped = np.array([each.is_clipped for each in measurements], bool)
    amplitudes = size_law(sizes, is_clipped, min_amplitude and float(np.log10(min_amplitude)))
    known = np.array([] if magnitudes is None else magnitudes, float)
    by_magnitude = size_law(known, step=rounding_step(known))
    fitted = [each.corner for each in measurements if each.corner]
    corners = [each for each in fitted if each.is_inside]
    law = corner_law(*np.array([each[:2] for each in corners]).reshape(-1, 2).T)
    warnings, outside = [], len(fitted) - len(corners)
    faint = int((~is_clipped).sum()) - len(fitted)
    if faint > _MOST_OUTSIDE_SHARE * len(measurements):
        warnings.append(
            f"Noise hides most of the band in {counted(faint, 'event')}: no corner there."
        )
    if is_cut := outside > _MOST_OUTSIDE_SHARE * len(fitted):
        warnings.append(
            f"{outside:,} of {counted(len(fitted), 'corner')} lie outside the usable band and are "
            "left out, which flattens any trend."
        )
    if corners and (misfit := np.median([each.misfit for each in corners])) > _POOR_MISFIT:
        warnings.append(
            f"The spectra stray from the ω⁻² shape by a factor of {10**misfit:.1f}, as peaks of a "
            "resonant source or path would make them, so the corners are rough."
        )
    pinned_by = "the sensor's own corner" if sensor_has_corner else "the band's limits" * is_cut
    supports, reason = _supported_model(law, len(corners), pinned_by)
    findings = [_of_amplitudes(amplitudes), *_of_b_value(amplitudes, by_magnitude)]
    findings += [_of_corners(law, len(corners))] if law else []
    named = {"fixed resonator": "a fixed resonator", "brittle failure": "brittle failure"}
    verdict = named.get(supports, "neither brittle failure nor a fixed resonator")
    findings += [f"This supports {verdict}: {reason}.", _CANNOT_SHOW[supports]]
    found = known, amplitudes, by_magnitude, corners, law
    return Scaling(measurements, *found, supports, findings, warnings)


def _supported_model(law: CornerLaw | None, count: int, pinned_by: str) -> tuple[Support, str]:
    if law is None:
        return "neither", f"the test needs {LEAST_CORNERS} corner frequencies, and has {count}"
    _, low, high = law.exponent
    if law.plateau_range < _LEAST_PLATEAU_RANGE:
        return "neither", (
            f"the plateaus span a factor of only {law.plateau_range:.1f}, and errors of the fits "
            "could make a trend across that"
        )
    if high < -_LEVEL_EXPONENT:
        if low <= _BRITTLE_EXPONENTS[1] and high >= _BRITTLE_EXPONENTS[0]:
            return "brittle failure", "larger events have lower corners, as larger ruptures do"
        return "neither", "larger events have lower corners, but the slope is far from −3"
    if low > -_LEVEL_EXPONENT and high < _LEVEL_EXPONENT:
        if law.corner_scatter > _FIXED_SCATTER:
            return "neither", "the corners vary widely, and not with size"
        if pinned_by:
            return "neither", f"the corner does not change with size, but {pinned_by} may pin it"
        return "fixed resonator", "the corner does not change with size"
    if low > 0:
        return "neither", "larger events have higher corners"
    if low > -_LEVEL_EXPONENT:
        return "neither", "the corner does not fall with size, but it may rise"
    return "neither", "the interval is too wide to tell a falling corner from a fixed one"


def _of_amplitudes(law: SizeLaw | None) -> str:
    if law is None:
        return (
            f"There is no m-value: that needs {LEAST_EVENTS} unclipped events above the threshold."
        )
    test = f"They are consistent with a power law (p = {law.p_value:.2f})."
    if not law.is_power_law:
        bend = "too few large events" if law.steepens else "too many large events"
        test = (
            f"They do not follow a power law (p = {law.p_value:.3f}): there are {bend}, so the "
            "slope depends on the threshold."
        )
    return (
        f"The m-value is {law.slope}, from {law.events:,} amplitudes of {10**law.least:.3g} or "
        f"more. {test}"
    )


def _of_b_value(amplitudes: SizeLaw | None, magnitudes: SizeLaw | None) -> list[str]:
    if magnitudes:
        caveat = "" if magnitudes.is_power_law else " They do not follow one straight line."
        return [
            f"The b-value is {magnitudes.slope}, from {magnitudes.events:,} magnitudes above "
            f"{magnitudes.least:.2f}.{caveat}"
        ]
    same = (
        "With too few magnitudes, the b-value is taken as the m-value: magnitude as log amplitude."
    )
    return [same] if amplitudes else []


def _of_corners(law: CornerLaw, count: int) -> str:
    said = f"{count:,} corners have a median of {law.corner_hz} Hz, and go as the plateau to the "
    said += f"power {law.exponent}."
    if not np.isfinite(law.slope).all():
        return f"{said} That may be zero, so plateau against corner has no bounded slope."
    return (
        f"{said} Plateau against corner has a slope of {law.slope}, the mean of {law.direct} and, "
        f"regressed the other way, {law.inverse}."
    )
