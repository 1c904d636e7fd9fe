"""The simulated Llaima with regional earthquakes, whose coda carries the planted site factors.

Every event's magnitude is log10 of its strength, less 1. A regional one loses amplitude on its
way as a local one does, differs by a quarter from path to path, and is catalogued with an error
of 0.1.
"""

from dataclasses import replace

import numpy as np
from obspy.core import inventory
from scipy.signal import butter, sosfilt

from pillan.formats.miniseed import encode
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, format_time, parse_time
from pillan.simulate import signals
from pillan.simulate.llaima import STATIONS, SUMMIT
from pillan.simulate.volcano import NOISE_COUNTS, Scenario, SimulatedVolcano

START_NS = parse_time("2019-03-01T10:00")
EARTHQUAKES, APART_S = 24, 75
REGIONAL = Span(START_NS, START_NS + 31 * MINUTE_NS)
LOCAL = Span(REGIONAL.end_ns, REGIONAL.end_ns + 12 * MINUTE_NS)
GAINS = {each.id: 1 + index % 3 for index, each in enumerate(STATIONS)}
"""Instruments differ, so that a site factor in counts is not the planted one."""

_SITES = [
    signals.SimulatedStation(each.latitude, each.longitude, each.elevation_m) for each in STATIONS
]
_BAND = butter(3, (1.5, 6), "band", fs=100, output="sos")


def magnitude_of(event):
    return np.log10(event.strength) - 1


def processed(pillan, seed=0):
    """Make `pillan` a project that has processed the simulation. Returns the local events."""
    truth = write_llaima(pillan.folder, seed)
    pillan.set(dvv__enabled=False)
    pillan("init", "--name", "Llaima", "--stations", "stations.xml", "--summit=-38.697,-71.73")
    pillan("import", "regional", "regional.csv")
    pillan("process", "files")
    return truth


def paired(rows, truth):
    """Yield each row that is a simulated event's, with that event."""
    times_ns = np.array([each.time_ns for each in truth])
    for row in rows:
        apart_ns = np.abs(times_ns - parse_time(row["time"]))
        if apart_ns.min() < 2 * SECOND_NS:
            yield row, truth[apart_ns.argmin()]


def write_llaima(folder, seed=0):
    """Write files/, stations.xml and regional.csv. Returns the local events."""
    busy = Scenario(families=2, lp_per_hour=130, vt_per_hour=50, gaps=False, strength_spread=2.6)
    volcano = SimulatedVolcano(seed=seed, scenario=busy)
    quiet = SimulatedVolcano(seed=seed, scenario=replace(busy, lp_per_hour=5, vt_per_hour=5))
    motion, lines = _regional(np.random.default_rng(seed))
    (folder / "files").mkdir(parents=True)
    parts = zip(STATIONS, quiet.segments(REGIONAL), volcano.segments(LOCAL), motion, strict=True)
    for station, early, late, added in parts:
        early_counts = early.samples + NOISE_COUNTS * station.site_factor * added
        counts = GAINS[station.id] * np.append(early_counts, late.samples)
        whole = replace(early, samples=np.rint(counts).astype(np.int32))
        (folder / "files" / f"{early.channel}.mseed").write_bytes(b"".join(encode(whole)))
    (folder / "regional.csv").write_text("time,latitude,longitude,depth,magnitude\n" + lines)
    _inventory().write(str(folder / "stations.xml"), "STATIONXML")
    return volcano.events(Span(LOCAL.start_ns + 15 * SECOND_NS, LOCAL.end_ns - 30 * SECOND_NS))


def _regional(random):
    time_s = np.arange(REGIONAL.duration_ns // 10**7) / 100
    motion, lines = np.zeros((len(STATIONS), len(time_s))), ""
    for number, magnitude in enumerate(np.linspace(0.8, 4.0, EARTHQUAKES)):
        origin_s, away_deg, angle = 30 + number * APART_S, random.uniform(0.2, 0.4), number * 2.4
        latitude, longitude = SUMMIT + away_deg * np.array([np.cos(angle), np.sin(angle) / 0.78])
        km = signals.distances_km(signals.SimulatedStation(latitude, longitude, -10_000), _SITES)[
            :, None
        ]
        level = 10 ** (magnitude + 1) * 5 / km * np.exp(np.pi * 3 / 250 * (5 - km))
        during = slice(100 * origin_s, 100 * (origin_s + 180))
        lapse_s = time_s[during] - origin_s
        shape = _pulse(lapse_s - km / 3.36) + 0.3 * _pulse(lapse_s - km / 5.8)
        direct = level * shape * 1.25 ** random.normal(size=km.shape)
        coda = 0.3 * level.mean() * _pulse(lapse_s - km.mean() / 3.36, 3, 10)
        carrier = sosfilt(_BAND, random.normal(size=direct.shape))
        motion[:, during] += carrier / carrier.std() * np.hypot(direct, coda)
        time = format_time(START_NS + origin_s * SECOND_NS)
        lines += f"{time},{latitude:.4f},{longitude:.4f},10,{random.normal(magnitude, 0.1):.1f}\n"
    return motion, lines


def _pulse(time_s, rise_s=0.1, decay_s=2.0):
    """An envelope whose RMS is 1 over its first `decay_s`."""

    def shape(at_s):
        return -np.expm1(-at_s / rise_s) * np.exp(-at_s / decay_s)

    return shape(np.maximum(time_s, 0)) / np.sqrt(np.mean(shape(np.linspace(0, decay_s)) ** 2))


def _inventory():
    stations = []
    for each in STATIONS:
        sensitivity = inventory.InstrumentSensitivity(4e8 * GAINS[each.id], 1, "M/S", "COUNTS")
        place = each.latitude, each.longitude, each.elevation_m
        response = inventory.Response(instrument_sensitivity=sensitivity)
        channel = inventory.Channel(
            each.channels[0], "", *place, 0, sample_rate=100, response=response
        )
        stations.append(inventory.Station(each.id[3:], *place, channels=[channel]))
    return inventory.Inventory([inventory.Network("XX", stations)], "simulated")
