"""The simulated Turrialba family as a project folder, with miniSEED and StationXML."""

from pathlib import Path

import numpy as np

from pillan.files.writing import writing
from pillan.formats.miniseed import encode
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.settings.create import create_project
from pillan.simulate.turrialba import INTERVAL_S, RATE_HZ, START_NS, SUMMIT, SimulatedFamily

# A velocity sensor with a period of 30 s.
_COUNTS_PER_M_S = 6e8
_POLES = (-0.148 + 0.148j, -0.148 - 0.148j)
_ANGLES_DEG = {"E": (90, 0), "N": (0, 0), "Z": (0, -90)}
_QUIET_INTERVALS = 2  # at either end
_TOP_HZ = 10.0  # real LPs hold nothing above it

_SETTINGS = """\
# A simulated family of LPs. Its stations lie in uniform rock, with no surface.
[volcanoes.turrialba]
name = "Turrialba"
simulated = true
summit = {summit}
inventory = "stations.xml"
stations = [
{stations}]

# Small and large members look alike only below their corner frequencies.
[matching]
band_hz = [0.3, 1.3]
rate_hz = 10

[greens]
profile = [[0, 2.3, 1.328]]
fine_depth_m = 960
"""


def write_example(family: SimulatedFamily, folder: Path) -> None:
    """The settings come last, so a folder that has them is whole."""
    lines = (
        f'    {{ id = "{each.id}", latitude = {each.latitude}, longitude = {each.longitude}, '
        f"elevation_m = {each.elevation_m}, site_factor = {each.site_factor} }},\n"
        for each in family.stations
    )
    with writing(folder):
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: name a new folder.")
        _write_waveforms(family, folder / "waveforms")
        _write_inventory(family, folder / "stations.xml")
    create_project(folder, _SETTINGS.format(summit=list(SUMMIT), stations="".join(lines)))


def _write_waveforms(family: SimulatedFamily, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    count = round(INTERVAL_S * RATE_HZ)
    hz = np.fft.rfftfreq(count, 1 / RATE_HZ)[1:].astype(float)
    for place, station in enumerate(family.stations):
        spectra = family.velocity_spectra(place, hz) * _response(hz) * RATE_HZ
        padded = np.pad(spectra, [(0, 0), (_QUIET_INTERVALS,) * 2, (1, 0)])
        counts = np.fft.irfft(padded * np.exp(-((np.append(0, hz) / _TOP_HZ) ** 8)), count)
        counts += _COUNTS_PER_M_S * family.noise_m_s(place, counts.shape)
        with (folder / f"{station.id}.mseed").open("wb") as file:
            for code, rows in zip(_ANGLES_DEG, np.rint(counts).astype(np.int32), strict=True):
                segment = Segment(f"{station.id}..BH{code}", START_NS, RATE_HZ, rows.ravel())
                file.writelines(encode(segment))


def _write_inventory(family: SimulatedFamily, path: Path) -> None:
    from obspy.core import inventory

    response = inventory.Response.from_paz(
        [0j, 0j], list(_POLES), _COUNTS_PER_M_S, 1.0, "M/S", "COUNTS"
    )
    stations = []
    for each in family.stations:
        place = each.latitude, each.longitude, each.elevation_m
        channels = [
            inventory.Channel(
                f"BH{code}", "", *place, 0, azimuth, dip, sample_rate=RATE_HZ, response=response
            )
            for code, (azimuth, dip) in _ANGLES_DEG.items()
        ]
        stations.append(inventory.Station(each.id.split(".")[1], *place, channels))
    network = inventory.Network("XX", stations, description="Simulated")
    inventory.Inventory([network], source="pillan").write(str(path), "STATIONXML")


def _response(hz: Floats) -> np.ndarray:
    s = 2j * np.pi * hz
    return np.asarray(_COUNTS_PER_M_S * s**2 / (s - _POLES[0]) / (s - _POLES[1]))
