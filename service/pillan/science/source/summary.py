"""An inversion as plain, rounded figures: what is stored and listed."""

from typing import cast

import numpy as np

from pillan.model.source import MechanismFigures, SourceEvidence
from pillan.model.time import format_time, to_ns
from pillan.science.source.inversion import Inversion
from pillan.science.source.reliability import (
    Appraisal,
    Errors,
    appraise,
    channel_energies,
    left_out_mechanisms,
    main_axis,
)
from pillan.science.source.tensor import Mechanism, azimuth_and_plunge_deg

_TERMS = ("ee", "nn", "uu", "en", "eu", "nu")


def significant(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def peak_time_ns(found: Inversion) -> int:
    """Return when the time function's envelope peaks, to 10 ms."""
    peak_s = found.records.passband.times_s[found.source.peak_sample]
    return round(found.records.start_ns + to_ns(float(peak_s)), -7)


def summarise(found: Inversion) -> tuple[MechanismFigures, SourceEvidence]:
    """Return the result with its errors and warnings, and what it rests on."""
    source, verdict = found.source, appraise(found)
    own, errors = source.mechanism, verdict.errors
    latitude, longitude, depth_km = map(float, found.library.places[source.point])
    low_hz, high_hz = found.records.passband.band_hz
    figures = {
        "latitude": round(latitude, 5),
        "longitude": round(longitude, 5),
        "depth_km": round(depth_km, 3),
        "horizontal_error_km": errors and round(errors.horizontal_m / 1000, 3),
        "vertical_error_km": errors and round(errors.vertical_m / 1000, 3),
        "residual": significant(source.residual),
        "trusted": verdict.trusted,
        "moment_nm": significant(own.moment_nm),
        "moment_error_nm": errors and significant(errors.moment_nm, 2),
        "moment_magnitude": round(own.moment_magnitude, 2),
        "iso_percent": _tenths(own.iso_percent),
        "iso_error_percent": errors and _tenths(errors.iso_percent),
        "clvd_percent": _tenths(own.clvd_percent),
        "clvd_error_percent": errors and _tenths(errors.clvd_percent),
        "dc_percent": _tenths(own.dc_percent),
        "dc_error_percent": errors and _tenths(errors.dc_percent),
        **_material(own, errors, verdict.has_kappa),
        **_geometry(own, errors, verdict.has_planes),
        **{f"m_{k}_nm": significant(e, 4) for k, e in zip(_TERMS, source.tensor_nm, strict=True)},
        "stations": len(found.records.stations),
        "components": len(found.records.channels),
        "low_hz": low_hz,
        "high_hz": high_hz,
        "library": found.library.name,
        "warnings": verdict.warnings,
    }
    return cast(MechanismFigures, figures), _evidence(found, verdict)


def _tenths(value: float) -> float:
    return round(value, 1) + 0.0


def _material(own: Mechanism, errors: Errors | None, is_known: bool) -> dict[str, float | None]:
    values = {"kappa": own.kappa, "kappa_error": errors.kappa if errors else None}
    values["poisson_ratio"] = own.poisson_ratio
    return {k: round(e, 2) if is_known and e is not None else None for k, e in values.items()}


def _geometry(own: Mechanism, errors: Errors | None, is_known: bool) -> dict[str, float | None]:
    azimuth_deg, plunge_deg = azimuth_and_plunge_deg(own.axes[main_axis(own)])
    values = {
        "slip_angle_deg": own.slip_angle_deg,
        "slip_angle_error_deg": errors.slip_angle_deg if errors else None,
        "axis_azimuth_deg": azimuth_deg,
        "axis_plunge_deg": plunge_deg,
        "axis_error_deg": errors.axis_deg if errors else None,
    }
    for number, plane in enumerate(own.planes or (None, None), 1):
        names = (f"{angle}{number}_deg" for angle in ("strike", "dip", "rake"))
        values.update(zip(names, plane or (None,) * 3, strict=True))
    return {k: _tenths(e) if is_known and e is not None else None for k, e in values.items()}


def _evidence(found: Inversion, verdict: Appraisal) -> SourceEvidence:
    source, points_m, passband = found.source, found.library.points_m, found.records.passband
    fits = zip(
        found.records.channels,
        found.site_factors.tolist(),
        found.weights.tolist(),
        *channel_energies(found),
        strict=True,
    )
    shifts_km = np.linalg.norm(points_m - points_m[source.point], axis=1) / 1000
    return {
        "time_function": {
            "start": format_time(found.records.start_ns),
            "rate_hz": len(passband.times_s) / passband.window_s,
            "values": source.time_function.round(4).tolist(),
            "share": round(source.time_function_share, 3),
        },
        "condition": significant(source.condition),
        "azimuthal_gap_deg": _tenths(verdict.azimuthal_gap_deg),
        "channels": [
            {
                "channel": name,
                "site_factor": significant(factor),
                "weight": weight,
                "energy_share": significant(share),
                "residual": significant(residual),
            }
            for name, factor, weight, share, residual in fits
        ],
        "left_out": [
            {
                "station": name,
                "residual": significant(found.left_out[name].residual),
                "shift_km": round(float(shifts_km[found.left_out[name].point]), 3),
                "iso_percent": _tenths(each.iso_percent),
                "clvd_percent": _tenths(each.clvd_percent),
                "dc_percent": _tenths(each.dc_percent),
            }
            for name, each in left_out_mechanisms(found).items()
        ],
    }
