"""What amplitudes and station health cost `pillan process`, in time and in storage.

A simulated Llaima: eight channels at 100 Hz, 288 events a day in ten families. The baseline is the
same run less the processor time spent in those stages, so a ratio of 0.9 is a tenth slower.
"""

import sqlite3
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, chdir, closing
from pathlib import Path
from unittest.mock import patch

from pillan.cli.main import run as pillan
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, parse_time
from pillan.pipeline import health
from pillan.pipeline.filtering import Filters
from pillan.pipeline.minute_metrics import MinuteMetrics
from pillan.runtime import processing
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedVolcano

HOURS = 12
START_NS = parse_time("2020-01-02")
VOLCANO = SimulatedVolcano(scenario=Scenario(10, lp_per_hour=10, vt_per_hour=2))
STAGES = (
    (MinuteMetrics, "push"),
    (MinuteMetrics, "store"),
    (health, "stored_outages"),
    (processing, "check_clocks"),
)


def run() -> dict[str, object]:
    spent_s: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), ExitStack() as patches:
        write_miniseed(VOLCANO, Span(START_NS - HOUR_NS, START_NS), Path("warm"))
        write_miniseed(VOLCANO, Span(START_NS, START_NS + HOURS * HOUR_NS), Path("files"))
        assert pillan(["init", "--name", "Llaima"]) == pillan(["process", "warm"]) == 0
        for owner, name in (*STAGES, (Filters, "__call__")):
            patches.enter_context(patch.object(owner, name, _timed(getattr(owner, name), spent_s)))
        began_s = time.process_time()
        assert pillan(["process", "files"]) == 0
        total_s = time.process_time() - began_s
        row_bytes = _row_bytes(Path("data/pillan.db"))
    # The triggers need the same band-pass, and would run it if the gauge had not.
    spent_s["push"] -= spent_s.pop("__call__")
    return {
        "data": "simulated",
        "times_real_time": round(HOURS * 3600 / total_s),
        "shares": {name: round(each / total_s, 3) for name, each in spent_s.items()},
        "sqlite_kb_per_channel_day": round(row_bytes * 1440 / 1000),
        "ratio": round(1 - sum(spent_s.values()) / total_s, 3),
    }


def _timed(function: Callable[..., object], spent_s: dict[str, float]) -> Callable[..., object]:
    def timed(*arguments: object) -> object:
        began_s = time.process_time()
        result = function(*arguments)
        name = function.__name__
        spent_s[name] = spent_s.get(name, 0.0) + time.process_time() - began_s
        return result

    return timed


def _row_bytes(path: Path) -> float:
    """With its index."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        (rows,) = database.execute("SELECT count(*) FROM amplitudes").fetchone()
        (before,) = database.execute("PRAGMA freelist_count").fetchone()
        database.execute("DROP TABLE amplitudes")
        (after,) = database.execute("PRAGMA freelist_count").fetchone()
        (page_bytes,) = database.execute("PRAGMA page_size").fetchone()
    return float((after - before) * page_bytes / rows)
