"""The matched filter against tuned EQcorrscan: the same data, one thread each, CPU time.

EQcorrscan is timed on its correlation alone. Pillan is timed from templates and band-passed
samples to thresholded, described matches.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.matching import peer, product, scaling, workloads
from benchmarks.matching.workloads import Workload
from pillan.model.detection import Match
from pillan.science.detection.matched_filter import MatchRules
from tests.support.matching import GRID, lag_of

_ROUNDS = 3
_PEER_TOLERANCE = 1e-3  # it correlates in float32


def run() -> dict:
    """Return every figure. `ratio` is the lesser of workloads A and B, or None without the peer."""
    figures: dict = {"unit": "template-channel-hours per CPU-second"}
    figures["start_up"] = scaling.start_up()
    try:
        peer.install()
    except peer.PeerUnavailableError as error:
        print(error, file=sys.stderr)
        figures["peer_unavailable"] = str(error)
    has_peer = "peer_unavailable" not in figures

    standard = {"A": workloads.workload_a(), "B": workloads.workload_b()}
    real = {name: workloads.recorded(name) for name in ("sthelens-2004", "redoubt-2009")}
    standard["A"].detect()  # compiles
    for name, workload in (standard | real | {"tremor": workloads.tremor()}).items():
        if workload is None:
            figures[name] = "the data is not at hand"
        else:
            figures[name] = compare(workload) if has_peer else alone(workload)
        print(name, figures[name], file=sys.stderr)
    return figures | {
        "live": scaling.in_new_process(scaling.live),
        "scaling": scaling.scaling(),
        "two_threads": {name: scaling.thread_gain(each) for name, each in standard.items()},
        "ratio": min(figures[name]["ratio"] for name in standard) if has_peer else None,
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
        figures = {
            "pillan": round(workload.channel_hours / min(ours_s)),
            "eqcorrscan": round(workload.channel_hours / min(theirs_s)),
            "fft_len": eqcorrscan.fft_len,
            "ratio": round(min(theirs_s) / min(ours_s), 2),
            "matches": len(matches),
            "also_found_by_peer": count_shared(workload, matches, theirs.detections),
            "found_by_peer_alone": count_missed(workload, theirs.detections),
        }
        # Elsewhere they differ by design: in gaps, in thresholds, and in templates per earthquake.
        if workload.lags:
            if not figures["also_found_by_peer"] == len(matches) == len(theirs.detections) > 0:
                raise AssertionError(f"pillan and EQcorrscan disagree: {figures}")
            figures |= compare_from_files(eqcorrscan, workload, Path(folder))
    return figures


def compare_from_files(eqcorrscan: peer.Peer, workload: Workload, folder: Path) -> dict:
    """Time `Tribe.detect` and `pillan templates scan FILES` in turn. Neither's imports count."""
    files, ours_s, theirs_s = workload.write_miniseed(folder), [], []
    for number in range(_ROUNDS):
        theirs_s.append(tribe_detect_seconds(eqcorrscan, workload, files))
        ours_s.append(product.from_files(workload, files, folder / f"project-{number}"))
    return {
        "pillan_from_files": round(workload.channel_hours / min(ours_s)),
        "eqcorrscan_from_files": round(workload.channel_hours / min(theirs_s)),
        "ratio_from_files": round(min(theirs_s) / min(ours_s), 2),
    }


def tribe_detect_seconds(eqcorrscan: peer.Peer, workload: Workload, files: list[Path]) -> float:
    """Return the CPU time of tuned `Tribe.detect`, which must find each planted copy."""
    done = eqcorrscan.tribe_detect(files)
    if sorted((k, lag) for k, lag, _ in done.detections) != list(enumerate(workload.lags)):
        raise AssertionError("Tribe.detect did not find exactly the planted copies")
    return done.cpu_s


def count_shared(workload: Workload, matches: list[Match], detections: list) -> int:
    """Return how many matches the peer has with the same template, sample and correlation."""
    theirs = {(workload.templates[k].id, lag): mean for k, lag, mean in detections}
    return sum(
        abs(theirs.get((match.template_id, lag), -1) - match.correlation) < _PEER_TOLERANCE
        for match, lag in zip(matches, lags_of(workload, matches), strict=True)
    )


def count_missed(workload: Workload, detections: list) -> int:
    """Return how many of the peer's detections have no match of any template within 2 s.

    Pillan is given the peer's rules: a fixed threshold, and any number of stations.
    """
    matches = replace(workload, min_stations=1).detect(mad_multiple=0)
    lags, reach = np.array(lags_of(workload, matches)), GRID.count(MatchRules().separation_s)
    return sum(not np.any(np.abs(lags - lag) <= reach) for _, lag, _ in detections)


def lags_of(workload: Workload, matches: list[Match]) -> list[int]:
    by_id = {each.id: each for each in workload.templates}
    return [lag_of(each, by_id[each.template_id], workload.first_index) for each in matches]


if __name__ == "__main__":
    print(json.dumps(run()))
