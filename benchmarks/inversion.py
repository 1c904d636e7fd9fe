"""The grid search of `pillan invert`, against a loop of `numpy.linalg.lstsq`.

Turrialba's size: 2,536 points, 15 stations of three components, and the 12 frequencies that 12 s
hold from 0.3 to 1.3 Hz. The data is simulated, with 10 % noise. Both sides get the Green's
functions' spectra ready made, in the layout that suits them, and run on one thread. Nothing else
is kept between runs.
"""

import time
from collections.abc import Callable

import numpy as np

from pillan.model.source import Constraint
from pillan.science.location.frame import LocalFrame
from pillan.science.source.inversion import Inverter, Model, channel_greens
from pillan.science.source.search import grid_residuals
from pillan.simulate import turrialba
from tests.support.sources import SOURCES, full_space_library, full_space_records

POINTS, STATIONS = 2536, 15


def run() -> dict[str, object]:
    stations_m = turrialba.network_m(STATIONS)
    frame, points_m = LocalFrame(*turrialba.SUMMIT), _grid_m()
    library = full_space_library(turrialba.ROCK, frame, points_m, stations_m, (0.3, 1.3))
    records = full_space_records(SOURCES["mixed"], turrialba.SOURCE_M, stations_m)
    channels = [(name, each.direction) for name, each in records.motions.items()]
    greens = channel_greens(library, channels, records.passband.frequencies_hz)
    data = np.array([each.displacement for each in records.motions.values()]).T
    weights, everywhere, found = np.ones(len(channels)), np.arange(POINTS), {}
    for name, terms in (("with_forces", 9), ("without_forces", 6)):
        by_point = np.ascontiguousarray(np.moveaxis(greens[:, :, :terms], -1, 0), complex)
        peer_s, expected = _least_s(2, _looped, by_point, data)
        own_s, residuals = _least_s(6, grid_residuals, greens, terms, data, weights, everywhere)
        difference = float(np.abs(residuals - expected).max())
        assert difference < 1e-8, difference
        assert residuals.argmin() == expected.argmin()
        assert (points_m[residuals.argmin()] == turrialba.SOURCE_M).all()
        found[name] = {
            "lstsq_s": round(peer_s, 3),
            "pillan_s": round(own_s, 4),
            "largest_difference": float(f"{difference:.1g}"),
            "ratio": round(peer_s / own_s, 1),
        }
        print(name, found[name])
    inverter = Inverter(library)
    whole_s = {
        each.value: round(_least_s(2, inverter.invert, records, Model(each))[0], 2)
        for each in Constraint
    }
    ratio = min(each["ratio"] for each in found.values())
    return {
        "data": "simulated",
        "points": POINTS,
        **found,
        "with_errors_s": whole_s,
        "ratio": ratio,
    }


def _grid_m() -> np.ndarray:
    """1,000 points 80 m apart around the source, and the nearest of a lattice of 200 m beyond."""

    def lattice(spacing_m: float, across: range, up: range) -> np.ndarray:
        return spacing_m * np.stack(np.meshgrid(across, across, up), axis=-1).reshape(-1, 3)

    fine = lattice(80.0, range(-5, 5), range(-5, 5))
    coarse = lattice(200.0, range(-10, 11), range(-7, 1))
    coarse = coarse[np.abs(coarse).max(axis=1) > 400]
    coarse = coarse[np.argsort(np.linalg.norm(coarse, axis=1))[: POINTS - len(fine)]]
    return turrialba.SOURCE_M + np.vstack([fine, coarse])


def _looped(by_point: np.ndarray, data: np.ndarray) -> np.ndarray:
    misfits = np.zeros(len(by_point))
    for point, spectra in enumerate(by_point):
        for design, observed in zip(spectra, data, strict=True):
            misfits[point] += np.linalg.lstsq(design, observed)[1][0]
    return misfits / (np.abs(data) ** 2).sum()


def _least_s(runs: int, function: Callable[..., object], *arguments: object) -> tuple:
    spent_s = []
    for _ in range(runs):
        began_s = time.process_time()
        result = function(*arguments)
        spent_s.append(time.process_time() - began_s)
    return min(spent_s), result
