"""A library of Green's functions: the ground's motion at stations for unit sources on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pillan.model.arrays import Floats, Singles
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame

COMPONENTS = ("E", "N", "Z")
"""Displacement to the east, to the north and upward."""
TERMS = ("Mxx", "Myy", "Mzz", "Mxy", "Mxz", "Myz", "Fx", "Fy", "Fz")
"""x is east, y north and z up. A positive Mxx pushes outward. Mxy stands for Mxy = Myx = 1, so
the motion is the plain sum of each term's function times its value."""
MOMENT_AXES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))

Spectra = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Sampling:
    """The functions' time axis, and the source's history on it."""

    interval_s: float
    pulse: Floats
    """The moment in N·m, or the force in N, at each sample. It is not the moment's rate."""

    @property
    def times_s(self) -> Floats:
        return self.interval_s * np.arange(self.pulse.size, dtype=float)

    def deconvolver(self, frequencies_hz: ArrayLike) -> Spectra:
        """Return the (sample, frequency) matrix that takes functions to their impulse spectra."""
        waves = np.exp(-2j * np.pi * np.outer(self.times_s, np.asarray(frequencies_hz, float)))
        return np.asarray(waves / (self.pulse @ waves))


@dataclass(frozen=True, eq=False)
class Library:
    frame: LocalFrame
    """Where east and north are zero."""
    points_m: Floats
    """The sources, as (point, 3)."""
    stations_m: Mapping[str, Floats]
    """Where each station is in the model, by NET.STA or *.STA."""
    sampling: Sampling
    band_hz: tuple[float, float]
    """Where the functions can be trusted."""
    functions: Mapping[str, Singles]
    """For each station, displacement in metres as (point, component, term, sample)."""
    method: str = "full-space"
    """`full-space`, `spectral-element`, or the name of another solver."""
    rock: Floats | None = None
    """Vp and Vs in m/s and density in kg/m³ at each source, as (point, 3), if known."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What made it, as JSON values."""
    name: str = ""
    """The name of its folder, if it was read from one."""

    @property
    def places(self) -> Floats:
        """Return each source's latitude, longitude and depth in km below sea level."""
        return np.column_stack(
            [*self.frame.to_degrees(self.points_m / 1000), -self.points_m[:, 2] / 1000]
        )

    def station_for(self, name: str) -> str | None:
        """Return the library's id for a station or a channel, if it has functions for it."""
        network, _, rest = name.partition(".")
        code = rest.partition(".")[0]
        return next(
            (each for each in (f"{network}.{code}", f"*.{code}") if each in self.functions), None
        )

    def check_band(self, low_hz: float, high_hz: float) -> None:
        """Refuse a band that reaches outside the library's."""
        low, high = self.band_hz
        if low_hz < low * (1 - 1e-9) or high_hz > high * (1 + 1e-9):
            raise InputError(
                f"The Green's functions hold from {low:g} to {high:g} Hz, not from {low_hz:g} to "
                f"{high_hz:g} Hz: narrow the band, or run `pillan greens` with a wider one."
            )

    def spectra(self, station: str, frequencies_hz: ArrayLike) -> Spectra:
        """Return metres per N·m, or per N, as (point, component, term, frequency).

        The pulse is divided out, so displacement(f) = Σ spectra(f) · term(f). The sign of the
        transform is NumPy's, exp(−2πift).
        """
        matrix = self.sampling.deconvolver(frequencies_hz)
        functions = self.functions[station]
        pairs = functions.reshape(-1, len(matrix)).astype(float) @ matrix.view(float)
        return np.asarray(pairs.view(complex).reshape(*functions.shape[:-1], -1))

    def seismograms(self, station: str, point: int, terms: Floats, interval_s: float) -> Floats:
        """Return displacement as (component, sample), for histories as (6 or 9 terms, sample).

        The library's band passes unchanged. The rest fades out over an octave below it and a
        quarter above it.
        """
        count = terms.shape[-1]
        padded = 2 * (count + round(self.sampling.times_s[-1] / interval_s))
        frequencies_hz = np.fft.rfftfreq(padded, interval_s)
        low, high = self.band_hz
        fade = np.interp(frequencies_hz, [low / 2, low, high, 1.25 * high], [0, 1, 1, 0])
        kept = fade > 0
        functions = self.functions[station][point, :, : len(terms)]
        impulse = functions @ self.sampling.deconvolver(frequencies_hz[kept])
        motion = np.zeros((3, frequencies_hz.size), complex)
        motion[:, kept] = (impulse * np.fft.rfft(terms, padded)[:, kept]).sum(axis=1)
        return np.fft.irfft(motion * np.sin(np.pi / 2 * fade) ** 2, padded)[:, :count]
