"""Calibration as a user asks for it: from catalogue files, or from the imported catalogue."""

from collections.abc import Sequence
from pathlib import Path

from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.table import ReadOptions
from pillan.jobs.reporter import Reporter
from pillan.magnitudes.calibrating import Calibration, calibrate
from pillan.magnitudes.storage import located_earthquakes
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.pipeline.workspace import Workspace


def calibration_from(
    workspace: Workspace,
    catalogues: Sequence[Path],
    options: ReadOptions,
    span: Span,
    reporter: Reporter,
) -> Calibration:
    """Return site factors, and a scale if the earthquakes allow one. Nothing is stored."""
    if catalogues:
        lines = read_catalogue(catalogues, options).records
        earthquakes = [each for each in lines if span.start_ns <= each.time_ns < span.end_ns]
    else:
        with workspace.database.read() as connection:
            earthquakes = located_earthquakes(connection, workspace.id, span)
    found = calibrate(workspace, earthquakes, reporter)
    if found.scale is None and not found.sites:
        raise InputError(found.failure)
    return found
