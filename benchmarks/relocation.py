"""Relocate simulated catalogues of up to 10,000 events with `pillan relocate`.

Each run is a process of its own, whose CPU time and peak memory are measured. `ratio` is the
speed of one round's solution over that of SciPy's LSQR on the same weighted, damped system.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pillan.science.relocation.fit import Fit
from pillan.science.relocation.normal_equations import Hold, NormalEquations
from pillan.store.archive import Archive
from tests.support import clusters
from tests.support.commands import Pillan
from tests.support.relocating import lsqr_shifts, picked, straight_rays

SIZES = (2_500, 5_000, 10_000)
WIDTH_KM = 2.0
MEMORY_LIMIT_MB = 2_000
DAMPING = 0.001

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "pillan", *sys.argv[1:]], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=sys.stderr)
"""


def _relocate(pillan: Pillan, events: clusters.Fault, *options: str) -> dict[str, float]:
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, "relocate", "--format", "json", *options],
        cwd=pillan.folder,
        env=os.environ | pillan.environment,
        capture_output=True,
        text=True,
        check=True,
    )
    summary, usage = done.stderr.splitlines()[-2:]
    counts = re.search(r"from (\S+) lags and (\S+) differences", summary).groups()
    lags, picks = (int(each.replace(",", "")) for each in counts)
    rows = [row for row in json.loads(done.stdout) if not row["rejected"]]
    cpu_s, peak_mb = map(float, usage.split())
    figures = {
        "events": len(events.true_km),
        "relocated": len(rows),
        "lags": lags,
        "picks": picks,
        "cpu_s": round(cpu_s, 1),
        "peak_mb": round(peak_mb),
        "miss_m": round(
            1000 * float(np.median(np.linalg.norm(clusters.misses_km(rows, events), axis=1))), 1
        ),
        "covered": np.round(clusters.covered_shares(rows, events), 2).tolist(),
    }
    print(figures, flush=True)
    return figures


def _solver_ratio() -> float:
    start_km, data = picked(clusters.fault(SIZES[0], WIDTH_KM))
    fit = Fit(start_km, data, straight_rays)
    began_s = time.process_time()
    equations = NormalEquations(fit.pattern, fit.slopes, data.weight, DAMPING)
    side = equations.right_side(fit.misfit_s)[..., None]
    own = equations.solve(side, np.ones(len(start_km), int), Hold.NOTHING)[..., 0]
    own_s, began_s = time.process_time() - began_s, time.process_time()
    other = lsqr_shifts(fit, DAMPING, tolerance=1e-4)
    other_s = time.process_time() - began_s
    apart_m = 1000 * np.abs(own - other)[:, :3].max()
    print(f"One round: {own_s:.2f} s, LSQR {other_s:.2f} s, {apart_m:.1f} m apart at most.")
    return other_s / own_s


def run() -> dict[str, object]:
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            pillan = clusters.start_project(Pillan(Path(folder) / str(size)))
            events = clusters.fault(size, WIDTH_KM)
            clusters.write_phases(pillan.folder / "events.pha", events)
            pillan("import", "catalogue", "events.pha")
            runs.append(_relocate(pillan, events, "--picks-only"))
        runs.append(_relocate(pillan.set(relocation__neighbours=20), events, "--picks-only"))
        archive = Archive(pillan.project.settings.archive.path)
        for segment in clusters.segments(events):
            archive.add(segment)
        whole = _relocate(pillan.set(relocation__neighbours=10), events)
    pairs, seconds = (np.log([each[name] for each in runs]) for name in ("picks", "cpu_s"))
    peak_mb = max(each["peak_mb"] for each in [*runs, whole])
    assert peak_mb < MEMORY_LIMIT_MB
    return {
        "peak_mb": peak_mb,
        "with_waveforms_cpu_s": whole["cpu_s"],
        "time_exponent_in_pairs": round(float(np.polyfit(pairs, seconds, 1)[0]), 2),
        "ratio": round(_solver_ratio(), 1),
    }
