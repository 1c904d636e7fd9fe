"""Simulated sources with known places, and projects that locate them."""

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth
from scipy.signal import butter, sosfilt

from pillan.model.classes import EventClass
from pillan.simulate import signals
from pillan.simulate.llaima import STATIONS, SUMMIT, SUMMIT_ELEVATION_M
from pillan.simulate.scenario import RandomStream, random_for

TOP = signals.SimulatedStation(*SUMMIT, SUMMIT_ELEVATION_M)
SITES = [
    signals.SimulatedStation(each.latitude, each.longitude, each.elevation_m) for each in STATIONS
]
START = obspy.UTCDateTime("2020-03-01")
FIRST_S, EVERY_S = 40, 40


def apart_km(row, latitude, longitude):
    return gps2dist_azimuth(row["latitude"], row["longitude"], latitude, longitude)[0] / 1000


def llaima(pillan, stations=STATIONS, *, swapped=False, summit=True):
    """Make `pillan` a project with Llaima's network."""
    names = "longitude,latitude" if swapped else "latitude,longitude"
    lines = [f"XX,{s.id[3:]},{s.latitude},{s.longitude},{s.elevation_m}" for s in stations]
    table = pillan.folder / "stations.csv"
    table.write_text("\n".join([f"network,station,{names},elevation_m", *lines]))
    pillan("init", "--name", "Llaima", "--stations", table)
    lines = f"summit = {list(SUMMIT)}\nsummit_elevation_m = {SUMMIT_ELEVATION_M}\n#summit ="
    settings = pillan.folder / "pillan.toml"
    settings.write_text(settings.read_text().replace("#summit =", lines, int(summit)))
    return pillan


def true_source(volcano, event):
    """Return where a simulated event that does not repeat took place."""
    draw = signals.lp_source if event.event_class is EventClass.LP else signals.vt_source
    return draw(random_for(volcano.seed, RandomStream.SINGLE, event.time_ns), TOP)


def write_earthquakes(folder, sources, band_hz=(3, 16)):
    """Write an earthquake with sharp P and S from each place in turn, `EVERY_S` apart."""
    random = np.random.default_rng(5)
    time_s = np.arange(100 * (FIRST_S + EVERY_S * len(sources) + 20)) / 100
    band = butter(6, band_hz, "bandpass", fs=100, output="sos")
    folder.mkdir(exist_ok=True)
    for station, site in zip(STATIONS, SITES, strict=True):
        size = np.zeros(time_s.size)
        for number, distance_km in enumerate(signals.distances_km(site, sources)):
            for speed, gain in ((signals.VP_KM_S, 60), (signals.VS_KM_S, 150)):
                after_s = time_s - FIRST_S - number * EVERY_S - distance_km / speed
                size += gain * (after_s > 0) * np.exp(-np.abs(after_s) / 0.8)
        waves, noise = random.normal(size=(2, time_s.size))
        counts = 100 * (sosfilt(band, size * waves) + 0.1 * noise)
        header = {"network": "XX", "station": station.id[3:], "channel": "HHZ"}
        trace = obspy.Trace(counts.astype(np.int32), header | {"starttime": START, "delta": 0.01})
        trace.write(folder / f"{station.id}.mseed", "MSEED")
    return folder
