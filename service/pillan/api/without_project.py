"""The analyses that need no project."""

import pandas as pd

from pillan.api.arguments import FilePath, Paths, checked, path_list, path_of, path_or_none
from pillan.api.base import REPORTER, log_through_logging
from pillan.api.frames import data_frame
from pillan.settings.load import default_volcano


@checked
def classify(paths: Paths, onset: float) -> pd.DataFrame:
    """Return each cut event file's class, by the default settings and the environment's.

    `onset` is in seconds from each file's first sample.
    """
    from pillan.classification.on_request import classify_files
    from pillan.classification.queries import FileRow

    log_through_logging()
    settings = default_volcano().settings
    return data_frame(classify_files(path_list(paths), onset, settings, REPORTER.warn), FileRow)


@checked
def relocate_hypodd(
    control: FilePath,
    *,
    output: FilePath | None = None,
    ignore_elevations: bool = False,
    velocity_model: FilePath | None = None,
) -> pd.DataFrame:
    """Relocate the events of a hypoDD control file by double difference. Returns a row for each.

    Args:
        output: A folder for dt.cc, dt.ct and hypoDD.reloc.
        ignore_elevations: Put the stations at 0 m.
        velocity_model: A layered or 3-D model to use in place of the control file's.
    """
    from pillan.relocation.on_request import relocate_control
    from pillan.relocation.queries import RelocationRow

    log_through_logging()
    folder, model = path_or_none(output), path_or_none(velocity_model)
    found = relocate_control(path_of(control), REPORTER, folder, ignore_elevations, model)
    return data_frame(found.rows, RelocationRow)
