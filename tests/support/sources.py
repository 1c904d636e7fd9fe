"""Sources with known mechanisms, their simulated records, and how near an inversion comes."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pillan.mechanisms.storage import StoredTensor, store_tensor
from pillan.model.arrays import Floats
from pillan.model.source import Constraint
from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.full_space import Rock, full_space_functions
from pillan.science.source.greens.library import Library
from pillan.science.source.greens.pulse import Pulse
from pillan.science.source.inversion import invert
from pillan.science.source.records import Records
from pillan.science.source.summary import summarise
from pillan.science.source.tensor import (
    ISOTROPIC,
    Plane,
    angle_between_deg,
    decompose,
    tensile_source,
)
from pillan.simulate import turrialba
from pillan.store.provenance import provenance_id

MOMENT_NM = 1e11
SOURCES = {
    "explosion": MOMENT_NM * ISOTROPIC / np.sqrt(1.5),
    "double couple": tensile_source(Plane(30, 60, -70), 0, 1, MOMENT_NM),
    "crack": tensile_source(Plane(120, 35, 0), 90, 1, MOMENT_NM),
    "mixed": tensile_source(turrialba.PLANE, turrialba.SLIP_ANGLE_DEG, turrialba.KAPPA, MOMENT_NM),
}
RATE_HZ, SAMPLES, LEAD_S = 10.0, 280, 8.0
ORIGIN_S = LEAD_S + 4


def noisy_records(stations, velocity_m_s, noise=0.1, seed=0):
    """Take (station, component, sample). Within the band and the window, each station's noise
    has `noise` times the RMS of its own signal."""
    channels = [f"{name}..BH{code}" for name in stations for code in "ENZ"]
    rows = np.reshape(velocity_m_s, (len(channels), -1))
    white = np.random.default_rng(seed).normal(size=rows.shape)

    def levels(samples):
        motions = Records.of_velocity(channels, samples, RATE_HZ, LEAD_S).motions.values()
        spectra = np.reshape([each.displacement for each in motions], (len(stations), -1))
        return np.linalg.norm(spectra, axis=1).repeat(3)[:, None]

    return Records.of_velocity(
        channels, rows + noise * white * levels(rows) / levels(white), RATE_HZ, LEAD_S
    )


def full_space_velocity(tensor, source_m, stations_m, rock=turrialba.ROCK, origin_s=ORIGIN_S):
    """The moment rises as a step, smoothed by a Gaussian of 0.2 s."""
    hz = np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ)[1:]
    rate = _moment_rate(hz, origin_s)
    paths = [
        turrialba.full_space_spectra(rock, source_m, e, tensor, hz) for e in stations_m.values()
    ]
    return np.fft.irfft(np.pad(rate * np.array(paths), [(0, 0), (0, 0), (1, 0)])) * RATE_HZ


def full_space_records(tensor, source_m, stations_m, noise=0.1, seed=0):
    return noisy_records(stations_m, full_space_velocity(tensor, source_m, stations_m), noise, seed)


def cube_m(centre_m, spacing_m=80.0, each_side=2):
    steps = spacing_m * np.arange(-each_side, each_side + 1)
    return centre_m + np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)


def library_for(stations_m, points_m=None, rock=turrialba.ROCK):
    points_m = cube_m(turrialba.SOURCE_M) if points_m is None else points_m
    return full_space_library(rock, LocalFrame(*turrialba.SUMMIT), points_m, stations_m, (0.3, 1.3))


class Miss(NamedTuple):
    distance_m: float
    share_points: float
    """The largest error of the three shares."""
    axis_deg: float
    """The largest error among the axes that the true tensor defines."""


def miss(found, tensor, source_m):
    true, own = decompose(tensor), found.source.mechanism
    defined = (0, 2) if true.dc_percent > 1 else (0,) if true.clvd_percent > 1 else ()
    return Miss(
        float(np.linalg.norm(found.library.points_m[found.source.point] - source_m)),
        float(np.abs(np.subtract(own[1:4], true[1:4])).max()),
        max((angle_between_deg(own.axes[k], true.axes[k]) for k in defined), default=0.0),
    )


@cache
def _example():
    stations_m = turrialba.network_m(8)
    records = full_space_records(SOURCES["mixed"], turrialba.SOURCE_M, stations_m)
    return summarise(invert(records, library_for(stations_m)))


def store_example(database, volcano_id, event_id, family_id=None, time_ns=turrialba.START_NS):
    """Store the mixed source's solution for an event, or for its family's stack. Returns its id."""
    stacked = 12 if family_id else 1
    row = StoredTensor(event_id, family_id, stacked, time_ns, Constraint.FULL, True, *_example())
    with database.write(volcano_id) as connection:
        return store_tensor(connection, volcano_id, row, provenance_id(connection, {}))


def solved_velocity(solver, tensor, source_m, stations_m, duration_s):
    """The same step, from a forward run of the spectral-element solver."""
    pulse, hz = Pulse(1.3), np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ)
    motion = solver.forward(source_m, tensor, np.array([*stations_m.values()]), pulse, duration_s)
    kept = (hz > 0) & (hz < 2)
    spectra = np.zeros((len(stations_m), 3, len(hz)), complex)
    spectra[..., kept] = motion @ pulse.sampling(duration_s).deconvolver(hz[kept])
    return np.fft.irfft(spectra * _moment_rate(hz, ORIGIN_S)) * RATE_HZ


def _moment_rate(hz, origin_s):
    return np.exp(-2j * np.pi * hz * origin_s - 2 * (np.pi * hz * 0.2) ** 2)


def full_space_library(
    rock: Rock,
    frame: LocalFrame,
    points_m: Floats,
    stations_m: Mapping[str, Floats],
    band_hz: tuple[float, float],
) -> Library:
    """Return a library in memory, long enough for the last S wave to pass."""
    pulse = Pulse(band_hz[1])
    farthest_m = max(np.linalg.norm(points_m - each, axis=1).max() for each in stations_m.values())
    sampling = pulse.sampling(farthest_m / rock.vs_m_s)
    functions = {
        name: full_space_functions(rock, points_m, place, pulse, sampling.times_s)
        for name, place in stations_m.items()
    }
    everywhere = np.tile(np.array(rock, float), (len(points_m), 1))
    return Library(frame, points_m, stations_m, sampling, band_hz, functions, rock=everywhere)
