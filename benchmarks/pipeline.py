"""Speed and peak memory of `pillan process` and `pillan run`, on a simulated Llaima.

Eight channels at 100 Hz, and a hundred families whose templates are learned first. Each command
runs in a process of its own on one core, and its start-up counts. The peer is ObsPy's
`coincidence_trigger` and `correlation_detector` with as many templates, which store nothing.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import obspy
from obspy.signal.cross_correlation import correlation_detector
from obspy.signal.trigger import coincidence_trigger

from benchmarks.running import Cost, await_cursor, cpu_so_far_s, start, wait
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, SECOND_NS, parse_time
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedReplaySource, write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedVolcano

FAMILIES = 100
START_NS = parse_time("2020-01-02")
LEARNING = Span(START_NS - 5 * HOUR_NS, START_NS)
LEARNING_RATES = Scenario(FAMILIES, 200, 0, median_strength=20, strength_spread=1.2, gaps=False)
# 288 events a day: two and a half times Llaima's usual rate.
USUAL = SimulatedVolcano(scenario=Scenario(FAMILIES, lp_per_hour=10, vt_per_hour=2))


def run() -> dict[str, object]:
    results: dict[str, object] = {"data": "simulated"}
    with tempfile.TemporaryDirectory() as scratch:
        learned = Path(scratch, "learned")
        results["families"] = learn_families(learned)
        peer_speed = _obspy_speed(Path(scratch, "peer"))
        print(f"ObsPy: {peer_speed:,.0f} times real time")
        speeds = []
        for name, measure, hours in (
            ("process", _process, 12),
            ("process", _process, 72),
            ("live", _live, 12),
            ("live", _live, 36),
        ):
            project = shutil.copytree(learned, Path(scratch, f"{name}-{hours}"))
            cost = measure(project, Span(START_NS, START_NS + hours * HOUR_NS))
            shutil.rmtree(project)
            speeds.append(hours * 3600 / cost.cpu_s)
            print(f"{name}, {hours} h: {speeds[-1]:,.0f} times real time, {cost.peak_mb:.0f} MB")
            figures = {"times_real_time": round(speeds[-1]), "peak_mb": round(cost.peak_mb)}
            results[f"{name}_{hours}_h"] = figures
        share = _share_of_a_core(learned)
        print(f"live, with packets at their own pace: {share:.1%} of a core")
    return results | {
        "core_share_at_real_time": round(share, 3),
        "obspy_times_real_time": round(peer_speed),
        "ratio": round(min(speeds) / peer_speed, 1),
    }


def learn_families(project: Path) -> int:
    files = project.with_name("learning")
    write_miniseed(SimulatedVolcano(scenario=LEARNING_RATES), LEARNING, files)
    project.mkdir()
    wait(start(project, "init", "--name", "Llaima"))
    wait(start(project, "process", str(files)))
    listing = [sys.executable, "-m", "pillan", "families", "--format", "csv"]
    return len(subprocess.check_output(listing, cwd=project).splitlines()) - 1


def _process(project: Path, span: Span) -> Cost:
    write_miniseed(USUAL, span, project / "files")
    return wait(start(project, "process", "files"))


def _live(project: Path, span: Span) -> Cost:
    """All four roles, fed over SeedLink as fast as they can take it."""
    with ReplayServer(SimulatedReplaySource(USUAL, *span), 0, speed=3000) as feed:
        service = start(project, "run", "--port", "0", feed_port=feed.port)
        await_cursor(project, service, span.end_ns - 30 * SECOND_NS)
        service.send_signal(signal.SIGTERM)
        return wait(service)


def _share_of_a_core(project: Path, over_s: int = 40) -> float:
    with ReplayServer(SimulatedReplaySource(USUAL, START_NS), 0, backlog_s=60) as feed:
        service = start(project, "run", "--port", "0", feed_port=feed.port)
        await_cursor(project, service, START_NS + 70 * SECOND_NS)
        before_s = cpu_so_far_s(service)
        time.sleep(over_s)
        share = (cpu_so_far_s(service) - before_s) / over_s
        service.send_signal(signal.SIGTERM)
        wait(service)
    return share


def _obspy_speed(folder: Path) -> float:
    files = write_miniseed(SimulatedVolcano(scenario=LEARNING_RATES), Span(0, HOUR_NS), folder)
    began_s = time.process_time()
    stream = sum(map(obspy.read, files), obspy.Stream()).detrend("demean")
    triggers = coincidence_trigger(
        "recstalta",
        3.5,
        1.5,
        stream.copy().filter("bandpass", freqmin=1, freqmax=10),
        3,
        sta=0.7,
        lta=8,
    )
    stream.filter("bandpass", freqmin=1, freqmax=15).decimate(2, no_filter=True)
    templates = [stream.slice(each["time"] - 1, each["time"] + 6) for each in triggers[:FAMILIES]]
    assert len(templates) == FAMILIES
    correlation_detector(stream, templates, heights=0.4, distance=2)
    return 3600 / (time.process_time() - began_s)
