"""Full-waveform inversion for a source's place and moment tensor (Turrialba, section 3.1).

At each frequency and each point of a library's grid, d = Gm is solved by least squares. The source
is the point with the least R = Σ w|d − Gm|² / Σ w|d|² over all frequencies. If two channels with
G = 1 record 1 and 3, then m = 2 and R = 2/10:

>>> from pillan.science.source.search import grid_residuals
>>> greens, data = np.ones((1, 2, 1, 1), np.complex64), np.array([[1, 3]], complex)
>>> grid_residuals(greens, 1, data, weights=np.ones(2), points=np.arange(1)).round(6)
array([0.2])
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.source import Constraint
from pillan.model.wording import counted, listed
from pillan.science.source.constraints import FORCES, MOMENTS, Searcher, unknowns
from pillan.science.source.greens.library import Library, Spectra
from pillan.science.source.records import Passband, Records
from pillan.science.source.search import Greens
from pillan.science.source.solution import PointSource, solve_at

MAX_BYTES = 2e9
LEAST_STATIONS = 3

_SPARE_COMPONENTS = 2
# With a station left out, the source is sought again among this many of the best points.
_CANDIDATES = 256
_POISSON_SOLID_KAPPA = 1.0


class Model(NamedTuple):
    """What the source is allowed to be."""

    constraint: Constraint = Constraint.FULL
    forces: bool = True
    """They take up errors of the velocity model, and are never interpreted."""
    crack_kappa: float | None = None
    """λ/μ for a crack. By default that of the library's rock, or else 1."""

    @property
    def unknowns(self) -> int:
        return unknowns(self.constraint, self.forces)


@dataclass(frozen=True, eq=False)
class Inversion:
    library: Library
    records: Records
    """The channels that took part."""
    model: Model
    source: PointSource
    residuals: Floats
    """At each of the library's points."""
    observed: Spectra
    """As (frequency, channel), with the site factors taken out."""
    predicted: Spectra
    weights: Floats
    site_factors: Floats
    left_out: Mapping[str, PointSource]
    """The solution without each station. Empty if too few channels would remain."""


class Inverter:
    """Caches the library's spectra from one event to the next."""

    def __init__(
        self,
        library: Library,
        site_factors: Mapping[str, float] | None = None,
        weights: Mapping[str, float] | None = None,
    ) -> None:
        """Factors and weights are by channel or by NET.STA, and are 1 where not given."""
        self._library, self._sites, self._weights = library, site_factors or {}, weights or {}
        self._passband: Passband | None = None
        self._rows: dict[tuple[str, tuple[float, float, float]], int] = {}
        self._greens: Greens = np.empty((0, 0, 0, 0), np.complex64)

    def invert(self, records: Records, model: Model | None = None) -> Inversion:
        model, passband = model or Model(), records.passband
        model = model._replace(constraint=Constraint(model.constraint))
        self._library.check_band(*passband.band_hz)
        weighted = {k: each for k, each in records.motions.items() if _own(self._weights, k) > 0}
        records = Records(passband, weighted, records.start_ns)
        check_enough(records.channels, model)
        rows = self._rows_for(records)
        sites = np.array([_own(self._sites, name) for name in weighted])
        data = np.zeros((len(passband.frequencies_hz), len(self._rows)), complex)
        data[:, rows] = np.array([each.displacement for each in weighted.values()]).T / sites
        weights = np.zeros(len(self._rows))
        weights[rows] = [_own(self._weights, name) for name in weighted]
        if flat := [
            name for name, row in zip(weighted, rows, strict=True) if not data[:, row].any()
        ]:
            raise InputError(f"There is no motion on {listed(flat)}.")
        searcher = Searcher(self._greens, model.constraint, model.forces, self._kappas(model))

        def solved(own: Floats, points: np.ndarray) -> tuple[PointSource, Floats]:
            found = searcher(data, own, points)
            greens = self._greens[:, :, : MOMENTS + FORCES * model.forces, found.point]
            source = solve_at(found.point, greens.astype(complex), found.basis, data, own, passband)
            return source, found.residuals

        source, residuals = solved(weights, np.arange(len(self._library.points_m)))
        candidates, left_out = np.sort(np.argsort(residuals)[:_CANDIDATES]), {}
        owners = np.array([station_of(name) for name, _ in self._rows])
        without = {name: weights * (owners != name) for name in records.stations}
        if all(np.count_nonzero(each) > model.unknowns for each in without.values()):
            left_out = {name: solved(each, candidates)[0] for name, each in without.items()}
        observed, predicted = data[:, rows], source.predicted[:, rows]
        used = observed, predicted, weights[rows], sites
        return Inversion(self._library, records, model, source, residuals, *used, left_out)

    def _kappas(self, model: Model) -> Floats:
        rock = self._library.rock
        if model.crack_kappa is None and rock is not None:
            return (rock[:, 0] / rock[:, 1]) ** 2 - 2
        kappa = _POISSON_SOLID_KAPPA if model.crack_kappa is None else model.crack_kappa
        return np.full(len(self._library.points_m), kappa)

    def _rows_for(self, records: Records) -> list[int]:
        wanted = [(name, each.direction) for name, each in records.motions.items()]
        kept = list(self._rows) if records.passband == self._passband else []
        if not set(wanted) <= set(kept):
            keys = list(dict.fromkeys(kept + wanted))
            self._greens = channel_greens(self._library, keys, records.passband.frequencies_hz)
            self._rows = {key: row for row, key in enumerate(keys)}
            self._passband = records.passband
        return [self._rows[each] for each in wanted]


def invert(
    records: Records,
    library: Library,
    model: Model | None = None,
    site_factors: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
) -> Inversion:
    """Invert one event or stack. For many, an `Inverter` is faster."""
    return Inverter(library, site_factors, weights).invert(records, model)


def check_enough(channels: list[str], model: Model) -> None:
    """Refuse a network that almost any source would fit."""
    stations, least = len(set(map(station_of, channels))), model.unknowns + _SPARE_COMPONENTS
    if len(channels) < least or stations < LEAST_STATIONS:
        is_loose = model.unknowns > 1 and stations >= LEAST_STATIONS
        advice = ": constrain the source, or leave out the forces" * is_loose
        raise InputError(
            f"There {'is' if len(channels) == 1 else 'are'} {counted(len(channels), 'component')} "
            f"at {counted(stations, 'station')}, and solving for "
            f"{counted(model.unknowns, 'unknown')} needs {least} at {LEAST_STATIONS}{advice}."
        )


def channel_greens(
    library: Library, channels: list[tuple[str, tuple[float, float, float]]], at_hz: Floats
) -> Greens:
    """Return the library's spectra along each channel's direction."""
    stations = [library.station_for(name) for name, _ in channels]
    if unknown := [name for (name, _), own in zip(channels, stations, strict=True) if not own]:
        raise InputError(f"The library has no Green's functions for {listed(unknown)}.")
    shape = len(at_hz), len(channels), MOMENTS + FORCES, len(library.points_m)
    if (size := 8.0 * np.prod(shape)) > MAX_BYTES:
        raise InputError(
            f"That search needs {size / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g}: use "
            "fewer source points, a narrower band or a shorter window."
        )
    greens = np.empty(shape, np.complex64)
    for station in filter(None, dict.fromkeys(stations)):
        spectra = library.spectra(station, at_hz)
        for row in (k for k, each in enumerate(stations) if each == station):
            along = (part * spectra[:, k] for k, part in enumerate(channels[row][1]) if part)
            greens[:, row] = np.transpose(sum(along))
    return greens


def _own(values: Mapping[str, float], channel: str) -> float:
    return values.get(channel, values.get(station_of(channel), 1.0))
