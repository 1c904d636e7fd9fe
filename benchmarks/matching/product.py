"""Template matching as a user has it: through the commands, the archive and the database."""

import csv
import time
from pathlib import Path

from benchmarks.matching.workloads import Workload
from pillan.model.time import to_datetime
from tests.support.commands import Pillan
from tests.support.matching import GRID


def project_with_templates(workload: Workload, files: list[Path], folder: Path) -> Pillan:
    """Import a catalogue of the planted copies, and cut its templates from the files."""
    pillan = Pillan(folder)
    length_s = workload.templates[0].waveforms.shape[1] / GRID.rate_hz
    pillan.set(matching__length_s=length_s, matching__min_snr=0)
    pillan("init", "--name", "Benchmark")
    with (folder / "picks.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["event_time", "station", "phase", "time"])
        for template, lag in zip(workload.templates, workload.lags, strict=False):
            for channel, offset in zip(template.channels, template.offsets, strict=True):
                pick = _stamp(workload, lag + offset + GRID.count(1))
                table.writerow([_stamp(workload, lag), channel.split(".")[1], "P", pick])
    pillan("import", "catalogue", "picks.csv")
    pillan("templates", "add", *files)
    return pillan


def from_files(workload: Workload, files: list[Path], folder: Path) -> float:
    """Return the CPU time of `pillan templates scan FILES`, which must find each planted copy.

    It reads the files, archives them, reads the archive, filters, matches and stores the events.
    """
    pillan = project_with_templates(workload, files, folder)
    began = time.process_time()
    pillan("templates", "scan", *files)
    cpu_s = time.process_time() - began
    found = [row["template_correlation"] or 0 for row in pillan.rows("events")]
    if len(found) != len(workload.lags) or min(found) < 0.999:
        raise AssertionError("pillan did not find exactly the planted copies")
    return cpu_s


def _stamp(workload: Workload, sample: int) -> str:
    return to_datetime(GRID.time_ns(workload.first_index + sample)).isoformat()
