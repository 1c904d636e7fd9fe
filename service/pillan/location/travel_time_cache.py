"""Travel-time tables kept as files. One that is lost or damaged is made again."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from pillan.model.arrays import Floats


def cached_table(folder: Path, name: str, make: Callable[[], Floats]) -> Floats:
    """Return the table kept under `name`, or make and keep it."""
    path = folder / f"{name}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path))
    table = make()
    draft = folder / f"{uuid.uuid4().hex}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.save(file, table)
        draft.replace(path)
    except OSError:  # a full or read-only disk costs only time
        with suppress(OSError):
            draft.unlink()
    return table
