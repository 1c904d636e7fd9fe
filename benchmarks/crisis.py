"""How soon swarms go critical, and what share of their events is listed, through `pillan process`.

The crises are simulated from real St Helens records, by `../shared/tools/crisis.py`.
"""

import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pillan.model.time import HOUR_NS, MINUTE_NS, parse_time
from tests.support.commands import Pillan
from tests.support.needs import shared

SEEDS, INTERVALS_S, RINGING_S = range(11, 16), (3, 5, 6, 10, 40), (0, 2)
START_NS = parse_time("2004-10-01")


class Outcome(NamedTuple):
    listed: np.ndarray
    planted: np.ndarray
    """Both by hour."""
    critical_min: float
    rules: set[str]
    clocks_blamed: int


def processed(plan: str, ringing_s: float, seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        waves, pillan = Path(folder) / "waves", Pillan(Path(folder) / "project")
        options = [f"--ringing-s={ringing_s}", f"--seed={seed}"]
        command = [sys.executable, shared("../tools/crisis.py"), waves, plan, *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        pillan("init", "--name", "Crisis", "--stations", shared("sthelens-2004/stations.csv"))
        pillan("process", waves)
        listed = [row["time"] for row in pillan.rows("events", "--class", "all")]
        planted = waves.with_suffix(".csv").read_text().split()[1:]
        alerts, channels = pillan.rows("alerts"), pillan.rows("channels")
    hours = round(sum(float(step.split(":")[1]) for step in plan.split(",")) + 0.49)
    critical_ns = [parse_time(each["critical_at"]) for each in alerts if each["critical_at"]]
    return Outcome(
        *(
            np.bincount([(parse_time(each) - START_NS) // HOUR_NS for each in times], None, hours)
            for times in (listed, planted)
        ),
        (min(critical_ns, default=np.inf) - START_NS) / MINUTE_NS,
        {cause["rule"] for each in alerts for cause in each["causes"]},
        sum("clock" in each["faults"] for each in channels),
    )


def run() -> dict[str, object]:
    figures: dict[str, object] = {}
    for interval_s, ringing_s in product(INTERVALS_S, RINGING_S):
        runs = [processed(f"quiet:1,every{interval_s}:2", ringing_s, seed) for seed in SEEDS]
        shares = np.array([each.listed[1:] / each.planted[1:] for each in runs])
        figures[name := f"every {interval_s} s, ringing {ringing_s} s"] = own = {
            "least_share": round(float(shares.min()), 3),
            "most_share": round(float(shares.max()), 3),
            "latest_critical_min": max(each.critical_min for each in runs) - 60,
        }
        print(f"{name:26} {own}", flush=True)
    for plan, ringing_s in [
        ("drum:20", 0),
        ("drum:1,tremor:2,drum:1,every8:2", 2),
        ("tremor:2.5", 1),
        ("drum:10,harmonic:1,tremor:1", 3),
    ]:
        outcome = processed(plan, ringing_s, SEEDS[0])
        figures[plan] = [int(outcome.listed.sum()), int(outcome.planted.sum())]
        print(plan, outcome, flush=True)
    return figures
