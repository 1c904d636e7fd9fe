"""Simulated correlation functions and noise, as values and as users' files."""

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy import fft

from pillan.model.arrays import Floats
from pillan.model.noise import DailyFunction, Origin
from pillan.model.segment import Segment
from pillan.model.time import DAY_NS, format_day, parse_time
from pillan.simulate.noise import SimulatedCoda, band_noise
from pillan.store.archive import Archive

START_NS = parse_time("2021-03-01")
RATE_HZ = 20.0


def day(index):
    return format_day(START_NS + index * DAY_NS)


def functions(rows, rate_hz=RATE_HZ, first_ns=START_NS):
    origin = Origin((rate_hz,), (0.0, rate_hz / 2))
    return [
        DailyFunction(first_ns + index * DAY_NS, row.astype(np.float32), rate_hz, origin)
        for index, row in enumerate(rows)
    ]


def write_trace(path, samples, rate_hz=RATE_HZ, **header):
    path.parent.mkdir(parents=True, exist_ok=True)
    trace = Trace(np.asarray(samples, np.float32), {"sampling_rate": rate_hz, **header})
    trace.write(str(path), "SAC" if path.suffix.lower() == ".sac" else "MSEED")


def write_table(folder, by_pair):
    """Write a file for each of a pair's days that is not None, and return the table of them."""
    lines = ["date,pair,file"]
    for pair, rows in by_pair.items():
        for index, row in enumerate(rows):
            if row is not None:
                write_trace(folder / pair / f"{index}.sac", row)
                lines.append(f"{day(index)},{pair},{pair}/{index}.sac")
    (folder / "days.csv").write_text("\n".join(lines))
    return folder / "days.csv"


def imported(pillan, dvv_percent, pairs=("A-B",)):
    """Make `pillan` a project with each pair's functions for those changes."""
    days = {pair: SimulatedCoda(seed).days(dvv_percent) for seed, pair in enumerate(pairs)}
    pillan("init", "--name", "Simulated")
    return pillan("import", "correlations", write_table(pillan.folder / "in", days))


def noise_stream(index, dvv_percent=0.0, hours=1.0, stations=2, rate_hz=RATE_HZ, from_h=0):
    """Return the stations' noise on one day."""
    records = scattered_noise(stations, dvv_percent, 24 * index + from_h, 3600 * hours, rate_hz)
    header = {"network": "XX", "channel": "BHZ", "sampling_rate": rate_hz}
    header["starttime"] = UTCDateTime(day(index)) + 3600 * from_h
    return Stream(
        Trace((300 * record + 5000).astype(np.int32), header | {"station": f"S{number}"})
        for number, record in enumerate(records)
    )


def column(rows, name="dvv_percent"):
    return np.array([row[name] for row in rows], dtype=float)


def archive(project, stream):
    tree = Archive(project.project.settings.archive.path)
    for each in stream:
        tree.add(Segment(each.id, each.stats.starttime.ns, each.stats.sampling_rate, each.data))


def scattered_noise(
    stations: int,
    dvv_percent: float,
    seed: int,
    duration_s: float = 86_400,
    rate_hz: float = 20.0,
    band_hz: tuple[float, float] = (0.2, 7.5),
    own_noise: float = 1.0,
) -> Floats:
    """Return each station's record of one source of noise, heard through a scattering medium.

    The medium is the same for every `seed`, and its travel times shrink by `dvv_percent`. Each
    station adds `own_noise` times as much that the others do not hear.
    """
    random, count = np.random.default_rng(seed), round(duration_s * rate_hz)
    times_s = np.arange(0, 48.0, 1 / rate_hz) * (1 + dvv_percent / 100)
    onset = np.sin(np.pi / 2 * np.minimum(times_s, 1)) ** 2
    source = fft.rfft(random.normal(size=count))
    records = own_noise * band_noise(random, (stations, count), rate_hz, band_hz)
    for station, record in enumerate(records):
        path = SimulatedCoda(station, band_hz).at(times_s) * onset
        record += fft.irfft(source * fft.rfft(path / np.linalg.norm(path), count), count)
    return records
