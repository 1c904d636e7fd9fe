"""What commands on one volcano's archive open first. They import this late, as it is heavy."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.cli.opening import open_database, open_project
from pillan.cli.progress import BarReporter
from pillan.formats.waveforms import find_waveform_files
from pillan.jobs.reporter import Reporter
from pillan.pipeline.workspace import Workspace
from pillan.store.archive import Archive


@contextmanager
def working(config: Path | None, volcano_id: str | None) -> Iterator[tuple[Workspace, Reporter]]:
    project = open_project(config)
    volcano, archive = project.volcano(volcano_id), Archive(project.settings.archive.path)
    with open_database(project) as database:
        yield Workspace.open(volcano, database, archive), BarReporter()


def waveform_files(paths: list[Path] | None, reporter: Reporter) -> list[Path]:
    if not paths:
        return []
    found = find_waveform_files(paths)
    for path, reason in found.skipped:
        reporter.warn(f"Skipped {path}: {reason}.")
    return found.files
