"""Making a project folder, and writing its settings."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.model.errors import InputError
from pillan.settings.load import FILE_NAME, parse_project
from pillan.settings.project import Project


def create_project(folder: Path, text: str, *, replace: bool = False) -> tuple[Path, Project]:
    """Write `text` as the folder's pillan.toml, whole or not at all, if it is valid."""
    path = folder / FILE_NAME
    project = parse_project(text, path, {})
    with _explained(path):
        if path.exists() and not replace:
            raise InputError(f"{path} exists already: edit it, or replace it with --force.")
        folder.mkdir(parents=True, exist_ok=True)
    write_settings(path, text)
    return path, project


def write_settings(path: Path, text: str, *, keep_mode: bool = False) -> None:
    """Write it whole or not at all. It may hold secrets, so only its owner can read it."""
    with _explained(path), tempfile.TemporaryDirectory(prefix=".pillan-", dir=path.parent) as own:
        draft = Path(own, path.name)
        draft.touch(0o600)
        draft.write_text(text, encoding="utf-8", newline="")
        if keep_mode:
            shutil.copymode(path, draft)
        draft.replace(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {(error.strerror or 'error').lower()}.") from None
