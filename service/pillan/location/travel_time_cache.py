"""Travel-time tables kept as files. One that is lost or damaged is made again."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from pillan.files.writing import whole_file
from pillan.model.arrays import Floats
from pillan.model.errors import UnavailableError


def cached_table(folder: Path, name: str, make: Callable[[], Floats]) -> Floats:
    """Return the table kept under `name`, or make and keep it."""
    path = folder / f"{name}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path))
    table = make()
    # A full or read-only disk costs only time.
    with suppress(UnavailableError), whole_file(path) as file:
        np.save(file, table)
    return table
