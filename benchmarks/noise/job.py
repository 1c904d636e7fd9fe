"""`python -m benchmarks.noise.job FOLDER`: the daily job by itself, with its time and memory."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

from pillan.dvv.correlating import correlate_due
from pillan.dvv.measuring import measure_due
from pillan.jobs.reporter import Reporter
from pillan.pipeline.workspace import Workspace
from pillan.settings.load import load_project
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.span_sets import ALWAYS


def in_own_process(folder):
    """Return the job's processor seconds and the peak of its resident megabytes."""
    command = [sys.executable, "-m", "benchmarks.noise.job", str(folder)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _run(folder):
    project = load_project(Path(folder), {})
    with Database(project.settings.database.url, project.settings.volcanoes) as database:
        archive = Archive(project.settings.archive.path)
        workspace, began_s = (
            Workspace.open(project.volcano(), database, archive),
            time.process_time(),
        )
        correlate_due(workspace, ALWAYS, Reporter())
        measure_due(database, workspace.volcano, Reporter())
    # getrusage would give the parent's peak, which a child inherits.
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(json.dumps([time.process_time() - began_s, int(peak_kb) / 1024]))


if __name__ == "__main__":
    _run(sys.argv[1])
