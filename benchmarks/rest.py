"""Every listing over a million simulated events, on both databases, and fifty open streams.

The ratio is of daily counts by a bare GROUP BY in the database, to ten years of `/rates` with their
expected ranges over HTTP. `over_target` names each request whose 95th percentile passes 200 ms.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.serving import catalogue, pages, streams
from tests.support.commands import Pillan
from tests.support.postgres import Cluster

TARGET_MS = 200


def run() -> dict:
    cluster = Cluster()
    try:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            on_server = Pillan(folder / "postgresql").set(database__url=cluster.new_database())
            found = {"sqlite": measure(Pillan(folder / "sqlite")), "postgresql": measure(on_server)}
            delays = streams.detection_delay(Pillan(folder / "streams"))
    finally:
        cluster.remove()
    ratio = min(each["grouping_ms"] / each["rates"]["median_ms"] for each in found.values())
    return found | delays | {"load": round(os.getloadavg()[1], 1), "ratio": round(ratio, 1)}


def measure(pillan: Pillan) -> dict:
    print(pillan.folder.name, flush=True)
    pillan("init", "--name", "Llaima")
    with pillan.database() as database:
        catalogue.fill(database)
    figures = pages.time_listings(pillan)
    slow = {name: each["p95_ms"] for name, each in figures.items() if each["p95_ms"] > TARGET_MS}
    return {
        "requests": len(figures),
        "first_page": figures["events"],
        "last_page": figures["events, last page"],
        "rates": figures[pages.RATES],
        "over_target": slow,
        "grouping_ms": pages.grouping_ms(pillan),
    }
