"""Simulated earthquakes on a small fault under Llaima: catalogues, picks and waveforms."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from pillan.formats.miniseed import encode
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS, parse_time, to_datetime, to_ns
from pillan.science.location.frame import LocalFrame
from pillan.simulate.llaima import STATIONS, SUMMIT

FRAME = LocalFrame(*SUMMIT)
SITES_KM = np.array([FRAME.to_km(e.latitude, e.longitude, -e.elevation_m / 1000) for e in STATIONS])
SPEEDS_KM_S = np.array([2.5 * 1.73, 2.5])
START_NS = parse_time("2019-03-01T10:01")
APART_S = 25


class Fault(NamedTuple):
    true_km: np.ndarray
    origins_s: np.ndarray

    @property
    def travel_s(self):
        """By event, station and phase."""
        return np.linalg.norm(self.true_km[:, None] - SITES_KM, axis=2)[..., None] / SPEEDS_KM_S


def fault(count, width_km, seed=0):
    random = np.random.default_rng(seed)
    along, down = random.uniform(-width_km / 2, width_km / 2, (2, count))
    true_km = np.column_stack([0.8 * along, 0.6 * along + 0.3 * down - 2, 2 + down])
    return Fault(true_km, APART_S * np.arange(count) + random.uniform(0, 1, count))


def start_project(pillan, stations=STATIONS):
    rows = (f"{each.id},{each.latitude},{each.longitude},{each.elevation_m}\n" for each in stations)
    (pillan.folder / "stations.csv").write_text(
        "station,latitude,longitude,elevation\n" + "".join(rows)
    )
    pillan("init", "--name", "Llaima", "--stations", "stations.csv")
    return pillan


def write_phases(path, events, pick_error_s=0.02, place_error_km=0.3, listed=None, seed=1):
    """Write a hypoDD phase file. S picks err twice as much as P, and 1 % of all are blunders."""
    random = np.random.default_rng(seed)
    start_km = events.true_km + random.normal(0, place_error_km, events.true_km.shape)
    travel_s = events.travel_s
    errors_s = random.normal(0, pick_error_s, travel_s.shape) * (1, 2)
    errors_s += (random.random(travel_s.shape) < 0.01) * random.normal(0, 0.5, travel_s.shape)
    places = np.column_stack([*FRAME.to_degrees(start_km), start_km[:, 2]])
    with path.open("w") as file:
        for index in range(len(start_km)) if listed is None else listed:
            late_s = round(events.origins_s[index] + random.normal(0, 0.05), 2)
            when = to_datetime(START_NS + to_ns(late_s)).strftime("%Y %m %d %H %M %S.%f")
            place = "{:.6f} {:.6f} {:.4f}".format(*places[index])
            file.write(f"# {when} {place} 1.0 0 0 0 {index + 1}\n")
            times_s = travel_s[index] + errors_s[index] + events.origins_s[index] - late_s
            for station, (p_s, s_s) in zip(STATIONS, times_s, strict=True):
                name = station.id.replace(".", "")
                file.write(f"{name} {p_s:.3f} 1 P\n{name} {s_s:.3f} 1 S\n")
    return start_km


def segments(events, seed=2):
    """Each path has its own P and S wavelet, delayed exactly. Each station is off the UTC grid."""
    random, length, block = np.random.default_rng(seed), 1024, 100 * APART_S
    hz, after_s = fft.rfftfreq(length, 0.01), np.arange(length) / 100
    band = 1 / (1 + (3 / np.maximum(hz, 1e-3)) ** 6) / (1 + (hz / 14) ** 8)
    count = len(events.true_km)
    sizes = random.uniform(0.6, 2, (count, 1))
    for station, travel_s in zip(STATIONS, events.travel_s.transpose(1, 2, 0), strict=True):
        off_grid_s, spectra = random.integers(100) / 1e4, 0
        for own_s, level in zip(travel_s, (1500, 2500), strict=True):
            wavelet = fft.irfft(fft.rfft(random.normal(size=length)) * band)
            wavelet *= level * -np.expm1(-after_s / 0.03) * np.exp(-after_s / 0.5)
            delays_s = events.origins_s % APART_S + own_s - off_grid_s
            spectra += fft.rfft(wavelet) * np.exp(-2j * np.pi * np.outer(delays_s, hz))
        counts = 40 * random.standard_normal((count + 4, block), np.float32)
        counts[3:-1, :length] += sizes * fft.irfft(spectra)
        start_ns = START_NS + to_ns(off_grid_s - 3 * APART_S)
        channel = f"{station.id}..{station.channels[0]}"
        yield Segment(channel, start_ns, 100.0, np.rint(counts).astype(np.int32).ravel())


def write_waveforms(folder, events):
    folder.mkdir()
    for each in segments(events):
        (folder / f"{each.channel}.mseed").write_bytes(b"".join(encode(each)))


def misses_km(rows, events):
    """Return each row's miss east, north and down, without the mean miss."""
    seconds = np.array([parse_time(row["time"]) - START_NS for row in rows]) / SECOND_NS
    places = np.array([[row["latitude"], row["longitude"], row["depth_km"]] for row in rows])
    apart = FRAME.to_km(*places.T) - events.true_km[np.rint(seconds / APART_S).astype(int)]
    return apart - apart.mean(axis=0)


def covered_shares(rows, events):
    """Return how often one error, and two, hold the truth: horizontally, and in depth."""
    misses = misses_km(rows, events)
    across = np.hypot(*misses[:, :2].T) / [row["horizontal_error_km"] for row in rows]
    down = np.abs(misses[:, 2]) / [row["vertical_error_km"] for row in rows]
    return [[float(np.mean(each <= limit)) for each in (across, down)] for limit in (1, 2)]
