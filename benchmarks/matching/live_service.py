"""1,500 templates of 14 channels through the live worker, the archive and the database.

The data is simulated: noise at 100 Hz that holds copies of twenty of the templates.
"""

import threading
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import select

from benchmarks.matching import product, scaling
from benchmarks.matching.workloads import simulated
from pillan.formats.waveforms import read_segments
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS, to_ns
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.traces import LOOK_AHEAD_NS
from pillan.pipeline.worker import Worker
from pillan.pipeline.workspace import Workspace
from pillan.runtime.live_detector import LiveDetector
from pillan.science.detection.association import SEPARATION_NS
from pillan.store import progress, tables, templates
from tests.support import matching
from tests.support.matching import GRID, START

TEMPLATES, CHANNELS, LENGTH_S = 1500, 14, 7

_COPIED = 20
_HISTORY_S, _TIMED_S, _PACED_S = 4200, 600, 90
_START_NS = GRID.time_ns(START)
_PACED_NS = _START_NS + to_ns(_HISTORY_S + _TIMED_S)


def live_service() -> dict:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scaling.in_new_process(prepare, folder)
        return scaling.in_new_process(throughput, folder) | scaling.in_new_process(latency, folder)


def prepare(folder: Path) -> dict:
    """Make the project. Events come every minute, and then every 9 s while latency is measured."""
    rng = np.random.default_rng(0)
    workload = simulated(TEMPLATES, CHANNELS, LENGTH_S, (_HISTORY_S + _TIMED_S + _PACED_S) / 3600)
    data = {channel: matching.band_noise(rng, workload.count) for channel in workload.data}
    timed, paced = GRID.count(_HISTORY_S), GRID.count(_HISTORY_S + _TIMED_S)
    originals = [GRID.count(100 * (k + 1)) for k in range(_COPIED)]
    copies = [*range(timed + 500, paced, 3000), *range(paced + 400, workload.count - 900, 457)]
    for k, lag in enumerate(originals + copies):
        matching.plant(data, workload.templates[k % _COPIED], lag, 5 if k < _COPIED else 3)
    workload = replace(workload, data=data, lags=originals)
    (folder / "files").mkdir()
    product.project_with_templates(workload, workload.write_miniseed(folder / "files"), folder)
    with product.opened(folder) as workspace:
        product.store_as_families(workspace, workload.templates[_COPIED:])
        for segment in _segments(folder):
            workspace.archive.add(segment.between(0, _START_NS + to_ns(_HISTORY_S)))
    return {}


def throughput(folder: Path) -> dict:
    """Time the worker's steps as data comes a second at a time, and then ten at a time."""
    segments, time_ns = _segments(folder), _START_NS + to_ns(_HISTORY_S)
    with product.opened(folder) as workspace:
        began = time.process_time()
        worker = Worker(workspace, FamilyTracker(workspace), time_ns, live=True)
        while worker.step(time_ns - LOOK_AHEAD_NS):
            pass
        figures = {"start_up_s": round(time.process_time() - began, 1)}
        for step_s, total_s in ((10, _TIMED_S // 2), (1, _TIMED_S // 2)):
            timings = []
            for _ in range(total_s // step_s):
                _append(workspace, segments, time_ns, time_ns := time_ns + to_ns(step_s))
                began = time.process_time()
                while worker.step(time_ns - LOOK_AHEAD_NS):
                    pass
                timings.append(time.process_time() - began)
            figures[f"times_real_time_{step_s}_s_steps"] = round(total_s / sum(timings))
            figures[f"slowest_{step_s}_s_step_ms"] = round(1e3 * max(timings))
        found = _matches(workspace, _START_NS + to_ns(_HISTORY_S))
        if len(found) != _TIMED_S // 60:
            raise AssertionError(f"the worker found {len(found)} of {_TIMED_S // 60} copies")
    return figures | {"peak_memory_mb": scaling.peak_memory_mb()}


def latency(folder: Path, packet_s: float = 0.1) -> dict:
    """Archive samples as their time comes, and watch the database while the follower runs.

    A match needs the windows of every rival within 2 s, and so of the longest template.
    """
    segments, stop, seen_s = _segments(folder), threading.Event(), {}
    with product.opened(folder) as workspace:
        with workspace.database.read() as connection:
            ids = templates.active_template_ids(connection, workspace.id, workspace.recipe)
            reaches_ns = {
                each.id: GRID.time_ns(max(each.offsets) + each.waveforms.shape[1]) - each.lead_ns
                for each in templates.load_templates(connection, ids)
            }
        with workspace.database.write(workspace.id) as connection:
            progress.move_cursor(connection, workspace.id, _PACED_NS - SECOND_NS)
        follower = threading.Thread(target=LiveDetector(workspace).run, args=(stop,))
        follower.start()
        time.sleep(4)  # it loads the templates
        began_s, time_ns = time.monotonic(), _PACED_NS
        while (elapsed_s := time.monotonic() - began_s) < _PACED_S:
            if (now_ns := _PACED_NS + to_ns(elapsed_s // packet_s * packet_s)) > time_ns:
                _append(workspace, segments, time_ns, time_ns := now_ns)
            for match in _matches(workspace, _PACED_NS):
                seen_s.setdefault(match, time.monotonic() - began_s)
            time.sleep(0.02)
        stop.set()
        follower.join()
    after_onset_s = np.array([at - (t - _PACED_NS) / SECOND_NS for (_, t), at in seen_s.items()])
    own_s = after_onset_s - [reaches_ns[key] / SECOND_NS for key, _ in seen_s]
    needed_s = after_onset_s - (max(reaches_ns.values()) + SEPARATION_NS) / SECOND_NS
    return {
        "paced_matches": len(seen_s),
        "median_latency_s": round(float(np.median(needed_s)), 2),
        "worst_latency_s": round(float(needed_s.max()), 2),
        "worst_after_own_window_s": round(float(own_s.max()), 2),
    }


def _segments(folder: Path) -> list[Segment]:
    return [each for path in (folder / "files").iterdir() for each in read_segments(path, print)]


def _append(workspace: Workspace, segments: list[Segment], start_ns: int, end_ns: int) -> None:
    for each in segments:
        workspace.archive.add(each.between(start_ns, end_ns))


def _matches(workspace: Workspace, since_ns: int) -> list[tuple[int, int]]:
    own = tables.detections.c
    query = select(own.template_id, own.time).where(own.kind == "template", own.time >= since_ns)
    with workspace.database.read() as connection:
        return [tuple(row) for row in connection.execute(query)]
