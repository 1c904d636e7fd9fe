"""Runs in enveloc's own environment: times it on its Kīlauea example, and saves the input."""

import json
import sys
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import obspy
from enveloc.core import XCOR

request = json.loads(sys.argv[1])
data = files("enveloc") / "data"
stream = obspy.read(str(data / "examples" / "kilauea_short_envelope.mseed"))
inventory = obspy.read_inventory(str(data / "examples" / "kilauea_short_stations.xml"))
for trace in stream:
    place = inventory.get_coordinates(trace.id, trace.stats.starttime)
    trace.stats.coordinates = obspy.core.AttribDict(place)
count = min(len(trace) for trace in stream)
np.savez(
    "envelopes.npz",
    stations=[trace.id for trace in stream],
    places=[(t.stats.coordinates.latitude, t.stats.coordinates.longitude) for t in stream],
    samples=[trace.data[:count] for trace in stream],
    rate_hz=stream[0].stats.sampling_rate,
)

# ObsPy's Earth, with a uniform crust.
lines = (files("obspy.taup") / "data" / "iasp91.tvel").read_text().splitlines()
crust = [f"{depth} {1.73 * request['vs_km_s']} {request['vs_km_s']} 2.7" for depth in (0, 100)]
mantle = [line for line in lines[2:] if line.strip() and float(line.split()[0]) > 100]
Path("uniform.tvel").write_text("\n".join(lines[:2] + crust + mantle) + "\n")

began_s = time.process_time()
grid = {name: np.array(request[name]) for name in ("lats", "lons", "deps")}
locator = XCOR(stream, "uniform.tvel", grid, plot=False, output=0, model_dir=".")
answer = {"tables_s": time.process_time() - began_s}
for name, draws, repeats in (("plain_s", 1, 5), ("errors_s", len(stream) + 1, 1)):
    locator.bootstrap, spent_s = draws, []
    for _ in range(repeats):
        began_s = time.process_time()
        found = locator.locate()
        spent_s.append(time.process_time() - began_s)
    answer[name] = min(spent_s)
print(json.dumps(answer | {"latitude": found.latitude, "longitude": found.longitude}))
