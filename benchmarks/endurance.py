"""Fourteen simulated days through SeedLink and `pillan run`: do memory and cost stay flat?

Four stations and four families, whose templates are complete within the first day. The feed is
paced so that the service keeps up. A day's memory is the median of twelve readings, and growth is
from the second day to the last. `ratio` is the least CPU time of days 2 to 4 over that of the last
three, since a day's events and the machine's other work vary.
"""

import signal
import tempfile
from itertools import pairwise
from pathlib import Path
from statistics import median

from benchmarks.running import await_cursor, cpu_so_far_s, memory_mb, start, wait
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.seedlink.server import ReplayServer
from pillan.simulate.llaima import STATIONS
from pillan.simulate.tape import SimulatedReplaySource
from pillan.simulate.volcano import Scenario, SimulatedVolcano

DAYS = 14
SPEED = 2500
START_NS = parse_time("2020-01-01")
VOLCANO = SimulatedVolcano(
    STATIONS[:4], 0, Scenario(4, lp_per_hour=8, vt_per_hour=1, median_strength=12)
)


def run() -> dict[str, object]:
    tape = SimulatedReplaySource(VOLCANO, START_NS, START_NS + (DAYS + 1) * DAY_NS)
    totals_s, sizes_mb = [0.0], []
    with tempfile.TemporaryDirectory() as folder, ReplayServer(tape, 0, speed=SPEED) as feed:
        project = Path(folder)
        wait(start(project, "init", "--name", "Llaima"))
        service = start(project, "run", "--port", "0", feed_port=feed.port)
        try:
            for day in range(DAYS):
                samples_mb = []
                for hour in range(2, 25, 2):
                    await_cursor(project, service, START_NS + day * DAY_NS + hour * HOUR_NS)
                    samples_mb.append(memory_mb(service, "VmRSS"))
                totals_s.append(cpu_so_far_s(service))
                sizes_mb.append(median(samples_mb))
                spent_s = totals_s[-1] - totals_s[-2]
                print(f"day {day + 1}: {spent_s:.1f} s of CPU, {sizes_mb[-1]:.0f} MB", flush=True)
            peak_mb = memory_mb(service, "VmHWM")
        finally:
            service.send_signal(signal.SIGTERM)
        wait(service)
    days_s = [later - earlier for earlier, later in pairwise(totals_s[1:])]
    early_s, late_s = min(days_s[:3]), min(days_s[-3:])
    return {
        "data": "simulated",
        "memory_growth_percent": round(100 * (sizes_mb[-1] / sizes_mb[1] - 1), 1),
        "time_growth_percent": round(100 * (late_s / early_s - 1), 1),
        "last_mb": round(sizes_mb[-1]),
        "peak_mb": round(peak_mb),
        "ratio": round(early_s / late_s, 2),
    }
