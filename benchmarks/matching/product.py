"""Template matching as a user has it: through the commands, the archive and the database."""

import csv
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.matching.workloads import Workload
from pillan.model.detection import Template
from pillan.model.time import to_datetime
from pillan.pipeline.workspace import Workspace
from pillan.settings.load import load_project
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.families import found_family
from pillan.store.templates import Draft, TemplateOwner, save_template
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


@contextmanager
def opened(folder: Path) -> Iterator[Workspace]:
    project = load_project(folder, {})
    with Database(project.settings.database.url, project.settings.volcanoes) as database:
        yield Workspace.open(project.volcano(), database, Archive(project.settings.archive.path))


def store_as_families(workspace: Workspace, made: Iterable[Template]) -> None:
    """Store templates that no event stands behind, each as a family's."""
    made_with = workspace.recipe, workspace.provenance_id
    with workspace.database.write(workspace.id) as connection:
        for each in made:
            source = TemplateOwner(found_family(connection, workspace.id))
            save_template(connection, workspace.id, source, Draft(each, 0), *made_with)


def _stamp(workload: Workload, sample: int) -> str:
    return to_datetime(GRID.time_ns(workload.first_index + sample)).isoformat()
