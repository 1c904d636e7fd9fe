"""How well `pillan invert` finds known sources under a cone, with the right model and wrong ones.

Everything is simulated. The data comes from forward runs of the spectral-element solver, with 10 %
noise. It is inverted with reciprocal runs on a coarser mesh of uniform rock, and with the analytic
full space. There is no peer, so `ratio` is the least margin, with the right model, to the limits
of 10 points in the shares and 10° in the axes.
"""

import time

import numpy as np

from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.library import Library
from pillan.science.source.greens.medium import TURRIALBA, Medium
from pillan.science.source.greens.meshing import Region
from pillan.science.source.greens.pulse import Pulse
from pillan.science.source.greens.solver import Solver
from pillan.science.source.inversion import Inverter, Model
from pillan.science.source.reliability import appraise
from pillan.simulate.turrialba import ROCK, SOURCE_M, SUMMIT, SUMMIT_M, network_m
from tests.support.sources import SOURCES, cube_m, library_for, miss, noisy_records, solved_velocity

BAND_HZ, DURATION_S, STATIONS, DRAWS = (0.3, 1.3), 4.0, 10, 5
LIBRARY_ELEMENT_M, DATA_ELEMENT_M = 400.0, 280.0
UNIFORM = Medium.uniform(*ROCK[:2])
TRUE_MEDIA = {
    "right model": UNIFORM,
    "rock 15 % slower": Medium.uniform(0.85 * ROCK.vp_m_s, 0.85 * ROCK.vs_m_s),
    "slow surface layer": Medium(TURRIALBA),
}


def run() -> dict[str, object]:
    places_m = {name: 0.6 * each[:2] for name, each in network_m(STATIONS).items()}
    stations_m = {name: np.append(each, _ground(*each) - 2) for name, each in places_m.items()}
    points_m = cube_m(SOURCE_M, each_side=4)
    held_m = np.vstack([points_m, *stations_m.values()])
    solved = Inverter(_library(_solver(UNIFORM, held_m, LIBRARY_ELEMENT_M), points_m, stations_m))
    cases = {}
    for name, medium in TRUE_MEDIA.items():
        solver = _solver(medium, held_m, DATA_ELEMENT_M)
        velocities = {
            source: solved_velocity(solver, tensor, SOURCE_M, stations_m, DURATION_S + 1)
            for source, tensor in SOURCES.items()
        }
        cases[name] = solved, velocities
    cases["no surface"] = Inverter(library_for(stations_m, points_m)), cases["right model"][1]
    print("The worst of", DRAWS, "draws of noise: residual, metres, points of share, degrees.")
    results = {
        f"{name}, {'with' if forces else 'without'} forces": {
            source: _worst(inverter, stations_m, velocity, source, forces)
            for source, velocity in velocities.items()
        }
        for name, (inverter, velocities) in cases.items()
        for forces in (True, False)
    }
    for name, by_source in results.items():
        for source, each in by_source.items():
            print(f"{name:36}{source:15}", *(f"{value:8}" for value in each.values()))
    right = [e for name, own in results.items() if name.startswith("right") for e in own.values()]
    assert not any(each["distance_m"] for each in right), "a source left its grid point"
    ratio = 10 / max(max(each["share_points"], each["axis_deg"]) for each in right)
    return {"data": "simulated", "results": results, "ratio": round(ratio, 1)}


def _ground(east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    """A cone of 22° with a round top, which levels out 3 km away."""
    radius_m = np.sqrt(east_m**2 + north_m**2 + 300**2) - 300
    return SUMMIT_M - 0.4 * 2500 * np.tanh(radius_m / 2500)


def _solver(medium: Medium, held_m: np.ndarray, element_m: float) -> Solver:
    return Solver(Region(_ground, medium, held_m, BAND_HZ).mesh(element_m), medium)


def _library(solver: Solver, points_m: np.ndarray, stations_m: dict) -> Library:
    pulse, functions, began_s = Pulse(BAND_HZ[1]), {}, time.process_time()
    for name, place_m in stations_m.items():
        runs = [solver.reciprocal(place_m, k, points_m, pulse, DURATION_S) for k in range(3)]
        functions[name] = np.stack(runs, axis=1)
        print(f"{name}: {time.process_time() - began_s:.0f} s", flush=True)
    sampling = pulse.sampling(DURATION_S)
    return Library(LocalFrame(*SUMMIT), points_m, stations_m, sampling, BAND_HZ, functions)


def _worst(
    inverter: Inverter, stations_m: dict, velocity: np.ndarray, source: str, forces: bool
) -> dict[str, float]:
    drawn = (noisy_records(stations_m, velocity, 0.1, seed) for seed in range(DRAWS))
    found = [inverter.invert(each, Model(forces=forces)) for each in drawn]
    misses = np.max([miss(each, SOURCES[source], SOURCE_M) for each in found], axis=0)
    return {
        "residual": round(max(each.source.residual for each in found), 3),
        **dict(
            zip(("distance_m", "share_points", "axis_deg"), misses.round(1).tolist(), strict=True)
        ),
        "trusted": sum(appraise(each).trusted for each in found),
    }
