"""One stage of a StationXML response, as functions of frequency in hertz.

The conventions of phase are evalresp's: a symmetric FIR filter is taken as corrected for its delay,
and any other as corrected by what its stage states.
"""

from collections.abc import Callable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pillan.formats.xmlfile import number_in, text_in
from pillan.model.arrays import Floats
from pillan.model.errors import InputError

Shape = Callable[[Floats], np.ndarray]
"""A filter's gain, to any scale. Only poles and zeros give a phase."""
Turn = Callable[[Floats], np.ndarray]
"""The phase in radians of any other filter."""
_Variable = Callable[[Floats], np.ndarray]


class StageFilter(NamedTuple):
    """A stage that is only a gain has neither."""

    shape: Shape | None = None
    turn: Turn | None = None


def read_stage(stage: Element) -> StageFilter:
    if (found := stage.find("PolesZeros")) is not None:
        variable = _variable(stage, text_in(found, "PzTransferFunctionType").upper())
        zeros, poles = _roots(found, "Zero"), _roots(found, "Pole")
        return StageFilter(_factors(zeros, poles, variable) if variable else None)
    if (found := stage.find("ResponseList")) is not None:
        return _listed(found)
    if (found := stage.find("FIR")) is not None:
        half = _numbers(found, "NumeratorCoefficient")
        mirrored = {"ODD": half[-2::-1], "EVEN": half[::-1]}
        taps = np.append(half, mirrored.get(text_in(found, "Symmetry").upper(), []))
        return _ratio(stage, "DIGITAL", taps, np.array([]))
    if (found := stage.find("Coefficients")) is not None:
        kind = text_in(found, "CfTransferFunctionType").upper() or "DIGITAL"
        return _ratio(stage, kind, _numbers(found, "Numerator"), _numbers(found, "Denominator"))
    return StageFilter()


def _variable(stage: Element, kind: str) -> _Variable | None:
    """Return s or z as a function of frequency. A digital stage with no rate has neither."""
    rate_hz = number_in(stage, "Decimation/InputSampleRate")
    if "DIGITAL" in kind:
        return (lambda hz: np.exp(2j * np.pi * hz / rate_hz)) if rate_hz else None
    factor = 1j if "HERTZ" in kind else 2j * np.pi
    return lambda hz: factor * hz


def _factors(zeros: np.ndarray, poles: np.ndarray, variable: _Variable) -> Shape:
    def shape(hz: Floats) -> np.ndarray:
        at = variable(hz)[:, None]
        return np.asarray((at - zeros).prod(axis=1) / (at - poles).prod(axis=1))

    return shape


def _listed(found: Element) -> StageFilter:
    listed_hz, amplitude = (_numbers(found, f"*/{tag}") for tag in ("Frequency", "Amplitude"))
    if len(listed_hz) != len(amplitude) or not len(amplitude):
        raise InputError("a response list lacks frequencies or amplitudes")
    order = np.argsort(listed_hz)

    def between(values: Floats) -> Shape:
        return lambda hz: np.interp(hz, listed_hz[order], values)

    degrees = np.array([number_in(each, ".") for each in found.iterfind("*/Phase")], np.float64)
    has_phases = len(degrees) == len(listed_hz) and not np.isnan(degrees).any()
    turn = between(np.unwrap(np.radians(degrees[order]))) if has_phases else None
    return StageFilter(between(amplitude[order]), turn)


def _ratio(stage: Element, kind: str, above: Floats, below: Floats) -> StageFilter:
    """Return a ratio of polynomials, whose coefficients rise in power."""
    if (variable := _variable(stage, kind)) is None:
        return StageFilter()
    top, bottom = (terms[::-1] if len(terms) else np.ones(1) for terms in (above, below))

    def ratio(hz: Floats) -> np.ndarray:
        return np.asarray(np.polyval(top, variable(hz)) / np.polyval(bottom, variable(hz)))

    shape = (lambda hz: np.abs(ratio(hz))) if max(len(above), len(below)) > 1 else None
    if "DIGITAL" not in kind:
        return StageFilter(shape, lambda hz: np.angle(ratio(hz)))
    is_recursive = len(below) > 1
    if not is_recursive and np.allclose(above, above[::-1], 1e-6, 0):
        return StageFilter(shape)
    corrected_s = 0 if is_recursive else number_in(stage, "Decimation/Correction") or 0
    # The powers are of 1/z, which on the unit circle gives z's amplitude and the opposite phase.
    return StageFilter(shape, lambda hz: 2 * np.pi * hz * corrected_s - np.angle(ratio(hz)))


def _roots(parent: Element, kind: str) -> np.ndarray:
    real, imaginary = _numbers(parent, f"{kind}/Real"), _numbers(parent, f"{kind}/Imaginary")
    if len(real) != len(imaginary):
        raise InputError(f"a {kind.lower()} lacks its real or imaginary part")
    return real + 1j * imaginary


def _numbers(parent: Element, children: str) -> Floats:
    values = [number_in(child, ".") for child in parent.iterfind(children)]
    if None in values:
        raise InputError(f"a value of {children} is missing")
    return np.array(values, dtype=np.float64)
