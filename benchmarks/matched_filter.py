"""The matched filter against tuned EQcorrscan: the same data, one thread each, CPU time.

EQcorrscan is timed on its correlation alone. Pillan is timed from templates and band-passed
samples to thresholded, described matches.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.matching import peer, scaling, workloads
from benchmarks.matching.workloads import Workload
from pillan.model.detection import Match
from tests.support.matching import GRID

_ROUNDS = 3
_PEER_TOLERANCE = 1e-3  # it correlates in float32


def run() -> dict:
    """Return every figure. `ratio` is the lesser of workloads A and B, or None without the peer."""
    simulated = {"A": workloads.workload_a(), "B": workloads.workload_b()}
    real = {name: workloads.recorded(name) for name in ("sthelens-2004", "redoubt-2009")}
    simulated["A"].detect()  # compiles
    figures: dict = {"unit": "template-channel-hours per CPU-second"}
    try:
        peer.install()
    except peer.PeerUnavailableError as error:
        print(error, file=sys.stderr)
        figures["peer_unavailable"] = str(error)
    has_peer = "peer_unavailable" not in figures

    for name, workload in (simulated | real).items():
        if workload is None:
            continue
        figures[name] = compare(workload) if has_peer else alone(workload)
        print(name, figures[name], file=sys.stderr)
        if has_peer and name in simulated and not figures[name]["same_detections"]:
            raise AssertionError(f"pillan and EQcorrscan disagree on workload {name}")
    return figures | {
        "live": scaling.in_new_process(scaling.live),
        "scaling": scaling.scaling(),
        "two_threads": {name: scaling.thread_gain(each) for name, each in simulated.items()},
        "ratio": min(figures[name]["ratio"] for name in simulated) if has_peer else None,
    }


def alone(workload: Workload) -> dict:
    [cpu_s] = scaling.least_seconds(workload.detect)
    return {"pillan": round(workload.channel_hours / cpu_s)}


def compare(workload: Workload) -> dict:
    """Time the two in turn, and take the best round of each."""
    ours_s, theirs_s = [], []
    with TemporaryDirectory() as folder:
        eqcorrscan = peer.Peer(workload, Path(folder))
        for _ in range(_ROUNDS):
            theirs = eqcorrscan.kernel()
            theirs_s.append(theirs.cpu_s)
            began = time.process_time()
            matches = workload.detect()
            ours_s.append(time.process_time() - began)
    shared_count = count_shared(workload, matches, theirs.detections)
    return {
        "pillan": round(workload.channel_hours / min(ours_s)),
        "eqcorrscan": round(workload.channel_hours / min(theirs_s)),
        "fft_len": eqcorrscan.fft_len,
        "ratio": round(min(theirs_s) / min(ours_s), 1),
        "matches": len(matches),
        "also_found_by_peer": shared_count,
        # In real data the peer reports every template that sees an earthquake, and pillan three.
        "same_detections": shared_count == len(matches) == len(theirs.detections),
    }


def count_shared(workload: Workload, matches: list[Match], detections: list) -> int:
    """Return how many matches the peer has with the same template, sample and correlation."""
    theirs = {(workload.templates[k].id, lag): mean for k, lag, mean in detections}
    leads_ns = {each.id: each.lead_ns for each in workload.templates}
    count = 0
    for match in matches:
        lag = GRID.nearest_index(match.time_ns - leads_ns[match.template_id]) - workload.first_index
        count += abs(theirs.get((match.template_id, lag), -1) - match.correlation) < _PEER_TOLERANCE
    return count


if __name__ == "__main__":
    print(json.dumps(run()))
