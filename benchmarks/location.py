"""Envelope location against enveloc, on its Kīlauea tremor, with one grid and one medium."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pillan.science.location.envelope_location import best_point, locate_envelopes
from pillan.science.location.envelopes import Envelopes
from pillan.science.location.frame import LocalFrame
from pillan.science.location.search import Search, Volume
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import UniformModel

VERSION = "1.2.0"
VS_KM_S = 2.5
FRAME = LocalFrame(19.41, -155.275)
# enveloc puts every station at the top of its grid, so both are given a flat network.
VOLUME = Volume(radius_km=10, top_km=0, floor_km=5)

_ENVIRONMENT = Path(__file__).resolve().parents[1] / ".venv-enveloc"
_PYTHON = _ENVIRONMENT / "bin" / "python"
_WORKER = Path(__file__).parent / "locating" / "enveloc_worker.py"


def run() -> dict:
    """Return CPU seconds on one thread, and the ratio for each task."""
    _install()
    began_s = time.process_time()
    search = Search.for_envelopes(VOLUME, TravelTimes(UniformModel(1.73 * VS_KM_S, VS_KM_S)))
    nodes, tables_s = len(search.nodes), time.process_time() - began_s
    peer, envelopes = _run_peer(search)
    tables_s += _cpu_s(lambda: [search.node_times_s("S", at) for at in envelopes.points], 1)
    own = {
        "tables_s": tables_s,
        "plain_s": _cpu_s(lambda: best_point(envelopes, search)),
        "errors_s": _cpu_s(lambda: locate_envelopes(envelopes, search)),
    }
    apart = best_point(envelopes, search) - FRAME.to_km(peer["latitude"], peer["longitude"])
    apart_km = float(np.hypot(*apart[:2]))
    print(f"Envelopes: {len(envelopes.stations)} stations, {nodes:,} nodes, enveloc {VERSION}")
    titles = {"tables_s": "travel times", "plain_s": "a location", "errors_s": "with errors"}
    ratios = {key.removesuffix("_s"): round(peer[key] / own[key], 1) for key in titles}
    for (key, title), ratio in zip(titles.items(), ratios.values(), strict=True):
        print(f"  {title:14} {own[key]:8.3f} s against {peer[key]:8.3f} s: {ratio:g} times")
    print(f"  The epicentres are {apart_km:.2f} km apart.")
    if apart_km > search.step_km:
        raise RuntimeError("The two programs disagree by more than a cell of the grid.")
    return {"ratio": min(ratios.values()), "ratios": ratios, "apart_km": round(apart_km, 3)}


def _cpu_s(task, repeats=5) -> float:
    spent_s = []
    for _ in range(repeats):
        began_s = time.process_time()
        task()
        spent_s.append(time.process_time() - began_s)
    return min(spent_s)


def _install() -> None:
    check = [_PYTHON, "-c", "import enveloc.core"]
    if not _PYTHON.exists() or subprocess.run(check, capture_output=True).returncode:
        print(f"Installing enveloc {VERSION} in {_ENVIRONMENT.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
        subprocess.run([_PYTHON, "-m", "pip", "install", "-q", f"enveloc=={VERSION}"], check=True)


def _run_peer(search: Search) -> tuple[dict, Envelopes]:
    request = {
        "vs_km_s": VS_KM_S,
        "lats": FRAME.to_degrees(np.outer(search.across_km, [0, 1]))[0].tolist(),
        "lons": FRAME.to_degrees(np.outer(search.across_km, [1, 0]))[1].tolist(),
        "deps": search.depths_km.tolist(),
    }
    command = [_PYTHON, _WORKER, json.dumps(request)]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
        with np.load(Path(folder) / "envelopes.npz") as saved:
            points = FRAME.to_km(*saved["places"].T)
            samples, rate_hz = saved["samples"].astype(float), float(saved["rate_hz"])
            envelopes = Envelopes(saved["stations"].tolist(), points, samples, rate_hz)
    return json.loads(done.stdout.splitlines()[-1]), envelopes
