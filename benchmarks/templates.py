"""Template matching through the whole product: from files, live, and as a scan grows."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.matched_filter import compare_from_files
from benchmarks.matching import peer, workloads
from benchmarks.matching.live_service import live_service
from benchmarks.matching.scans import scan_scaling


def run() -> dict:
    """`ratio` is the lesser of A and B against `Tribe.detect`, or None without the peer."""
    figures: dict = {"data": "simulated", "ratio": None}
    try:
        peer.install()
    except peer.PeerUnavailableError as error:
        print(error, file=sys.stderr)
        figures["peer_unavailable"] = str(error)
    else:
        for name, workload in (("A", workloads.workload_a()), ("B", workloads.workload_b())):
            with TemporaryDirectory() as folder:
                eqcorrscan = peer.Peer(workload, Path(folder))
                figures[name] = compare_from_files(eqcorrscan, workload, Path(folder))
            print(name, figures[name], file=sys.stderr)
        figures["ratio"] = min(figures[name]["ratio_from_files"] for name in "AB")
    for name, measure in (("live", live_service), ("scan", scan_scaling)):
        figures[name] = measure()
        print(name, figures[name], file=sys.stderr)
    return figures


if __name__ == "__main__":
    print(json.dumps(run()))
