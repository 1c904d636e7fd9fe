"""Simulated stations, as an ObsPy stream and as a project with an archive."""

import numpy as np
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station

from pillan.model.segment import Segment
from pillan.model.time import DAY_NS, parse_time
from pillan.settings.create import create_project
from pillan.settings.write import project_text
from pillan.store.archive import Archive
from tests.support.noise import scattered_noise

START_NS = parse_time("2021-03-01")


def day_stream(stations, rate_hz):
    header = {"network": "XX", "channel": "HHZ", "sampling_rate": rate_hz}
    header["starttime"] = UTCDateTime(ns=START_NS)
    return Stream(
        Trace((500 * record).astype(np.int32), header | {"station": f"S{index:02d}"})
        for index, record in enumerate(scattered_noise(stations, 0.0, 0, rate_hz=rate_hz))
    )


def inventory(stations):
    """Give each station a 30 s seismometer."""
    poles = [-0.148 + 0.148j, -0.148 - 0.148j]
    response = Response.from_paz([0, 0], poles, 8e8, input_units="M/S", output_units="COUNTS")
    channels = [Channel("HHZ", "", 0, 0, 0, 0, response=response, start_date=UTCDateTime(0))]
    sites = [Station(f"S{index:02d}", 0, 0, 0, channels) for index in range(stations)]
    return Inventory([Network("XX", sites)])


def archived_project(folder, stream, stations, days=1):
    """Make a project whose archive holds the stream's traces in turn, on each of `days`."""
    folder.mkdir()
    inventory(stations).write(folder / "stations.xml", "STATIONXML")
    text = project_text("Bench", inventory=folder / "stations.xml", simulated=True)
    _, project = create_project(folder, text)
    archive = Archive(project.settings.archive.path)
    for day_ns in range(START_NS, START_NS + days * DAY_NS, DAY_NS):
        for index in range(stations):
            trace = stream[index % len(stream)]
            archive.add(
                Segment(f"XX.S{index:02d}..HHZ", day_ns, trace.stats.sampling_rate, trace.data)
            )
    return project
