"""A simulated family of LPs like those of Turrialba (Eyre et al. 2015), with known answers.

Each is a shallow fault that slips and opens, and larger ones take longer. The stations are made up,
and lie within uniform rock without a surface.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import Station
from pillan.model.time import parse_time
from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.full_space import Rock
from pillan.science.source.greens.library import Spectra
from pillan.science.source.tensor import Plane, as_matrix, tensile_source

SUMMIT = (10.019, -83.764)
SUMMIT_M = 3340.0
ROCK = Rock(2300.0, 1328.0, 2160.0)
SOURCE_M = np.array([80.0, -80.0, 2640.0])
PLANE, SLIP_ANGLE_DEG, KAPPA = Plane(200.0, 20.0, 90.0), 21.0, 7.3
START_NS = parse_time("2011-03-08")
RATE_HZ = 50.0
INTERVAL_S = 40.0
"""Each event has this long, and lies near the middle of it."""

_LEAST_MOMENT_NM, _MOMENT_RANGE, _HIGHEST_CORNER_HZ = 2e10, 100.0, 2.6
_B_VALUE = 1.0
_NOISE_M_S = 2e-7
_FLANK_SLOPE = 0.3
_STEP_M = 0.05


def full_space_spectra(
    rock: Rock, source_m: Floats, station_m: Floats, tensor: Floats, frequencies_hz: Floats
) -> Spectra:
    """Return displacement for each unit of moment, as (east north up, frequency).

    This takes Helmholtz's potentials in the frequency domain, and makes couples of forces by
    differences, so that it shares no formula with the Green's functions that invert it.
    """
    angular = 2 * np.pi * frequencies_hz

    def of_forces(offset_m: Floats) -> Spectra:
        r = np.linalg.norm(offset_m)
        radial, same = np.outer(offset_m, offset_m)[..., None] / r**2, np.eye(3)[..., None]

        def curvature(k: Floats) -> Spectra:
            """∇∇ of exp(−ikr)/r."""
            near = (3 * radial - same) * (1 + 1j * k * r) / r**2
            return np.asarray((near - k**2 * radial) * np.exp(-1j * k * r) / r)

        k_p, k_s = angular / rock.vp_m_s, angular / rock.vs_m_s
        waves = same * k_s**2 * np.exp(-1j * k_s * r) / r + curvature(k_s) - curvature(k_p)
        return np.asarray(waves / (4 * np.pi * rock.density_kg_m3 * angular**2))

    offset_m = station_m - source_m
    arms = [of_forces(offset_m - arm) - of_forces(offset_m + arm) for arm in _STEP_M * np.eye(3)]
    return np.asarray(np.einsum("qnpf,pq->nf", arms, as_matrix(tensor)) / (2 * _STEP_M))


def network_m(count: int) -> dict[str, Floats]:
    """Return stations on a cone, in a spiral from 300 m to 2.4 km off its summit."""
    radii_m, turns = np.geomspace(300, 2400, count), np.arange(count) * np.pi * (3 - np.sqrt(5))
    places = radii_m * np.sin(turns), radii_m * np.cos(turns), SUMMIT_M - _FLANK_SLOPE * radii_m
    return {f"XX.T{k:02}": each for k, each in enumerate(np.column_stack(places), 1)}


@dataclass(frozen=True)
class SimulatedFamily:
    event_count: int = 120
    station_count: int = 12
    seed: int = 0

    @cached_property
    def stations(self) -> list[Station]:
        frame, found = LocalFrame(*SUMMIT), []
        factors = np.random.default_rng(self.seed).lognormal(0, 0.3, self.station_count).round(2)
        for (name, at_m), factor in zip(
            network_m(self.station_count).items(), factors, strict=True
        ):
            latitude, longitude = (round(float(each), 6) for each in frame.to_degrees(at_m / 1000))
            found.append(
                Station(name, latitude, longitude, round(at_m[2]), ("BH?",), float(factor))
            )
        return found

    @cached_property
    def moments_nm(self) -> Floats:
        """Gutenberg and Richter's law, cut off at the top."""
        exponent, shares = _B_VALUE / 1.5, np.random.default_rng(self.seed).random(self.event_count)
        ratios = (1 - shares * (1 - _MOMENT_RANGE**-exponent)) ** (-1 / exponent)
        return np.asarray(_LEAST_MOMENT_NM * ratios)

    @property
    def corners_hz(self) -> Floats:
        return np.asarray(_HIGHEST_CORNER_HZ / np.cbrt(self.moments_nm / _LEAST_MOMENT_NM))

    def velocity_spectra(self, station: int, frequencies_hz: Floats) -> Spectra:
        """Return each event's motion at a station, as (component, event, frequency), in m."""
        own, tensor = self.stations[station], tensile_source(PLANE, SLIP_ANGLE_DEG, KAPPA)
        station_m = list(network_m(self.station_count).values())[station]
        path = full_space_spectra(ROCK, SOURCE_M, station_m, tensor, frequencies_hz)
        # The moment's rate is a causal pulse with the spectrum 1/√(1 + (f/fc)⁴).
        scaled = 1j * frequencies_hz / self.corners_hz[:, None]
        rates = self.moments_nm[:, None] / (1 + np.sqrt(2) * scaled + scaled**2)
        origins_s = INTERVAL_S / 2 + np.random.default_rng(self.seed).uniform(0, 2, len(rates))
        rates = rates * np.exp(-2j * np.pi * np.outer(origins_s, frequencies_hz))
        return np.asarray((own.site_factor or 1) * path[:, None] * rates)

    def noise_m_s(self, station: int, shape: tuple[int, ...]) -> Floats:
        return np.random.default_rng([self.seed, station]).normal(0, _NOISE_M_S, shape)
