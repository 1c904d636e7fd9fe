"""Relocation as a user asks for it: of stored events, or by a hypoDD control file."""

from pathlib import Path
from typing import NamedTuple

from pillan.formats.hypodd.control import read_control
from pillan.formats.hypodd.writing import write_files
from pillan.jobs.reporter import Reporter
from pillan.model.wording import counted
from pillan.pipeline.workspace import Workspace
from pillan.relocation.case import RELOC_FILE, RelocationResult
from pillan.relocation.hypodd_run import run_control
from pillan.relocation.queries import RelocationRow, relocation_rows
from pillan.relocation.storage import Chosen, restore_former
from pillan.relocation.stored_run import relocate_stored, store_outcome


class Relocated(NamedTuple):
    rows: list[RelocationRow]
    outcome: RelocationResult


def relocate_events(
    workspace: Workspace,
    chosen: Chosen,
    reporter: Reporter,
    output: Path | None,
    picks_only: bool,
    dry_run: bool,
) -> Relocated:
    outcome, left_out = relocate_stored(workspace, chosen, reporter, correlate=not picks_only)
    if output:
        write_files(output, outcome.files())
    if not dry_run and (count := store_outcome(workspace, chosen, outcome)):
        reporter.warn(f"An analyst's location stands for {counted(count, 'event')}.")
    return Relocated(relocation_rows(outcome, left_out), outcome)


def undo_relocation(workspace: Workspace, chosen: Chosen) -> int:
    """Return the number of events that are back at their former locations."""
    with workspace.database.write(workspace.id) as connection:
        return restore_former(connection, workspace.id, chosen)


def relocate_control(
    path: Path,
    reporter: Reporter,
    output: Path | None,
    ignore_elevations: bool,
    velocity_model: Path | None,
) -> Relocated:
    control = read_control(path, needs_model=velocity_model is None)
    outcome = run_control(
        control, reporter, ignore_elevations=ignore_elevations, velocity_model=velocity_model
    )
    if output:
        files = outcome.files()
        inputs = (path, control.correlated, control.picked, control.events, control.stations)
        # Beside the input, these would replace whole data files by the part that was used.
        if output.resolve() in {each.resolve().parent for each in inputs if each}:
            files = {RELOC_FILE: files[RELOC_FILE]}
        write_files(output, files)
    return Relocated(relocation_rows(outcome, {}), outcome)
