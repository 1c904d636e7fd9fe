"""Making a project folder, and writing its settings."""

import shutil
from pathlib import Path

from pillan.files.writing import PRIVATE_MODE, drafted, write_new, writing
from pillan.model.errors import InputError
from pillan.settings.load import FILE_NAME, parse_project
from pillan.settings.project import Project


def create_project(folder: Path, text: str, *, replace: bool = False) -> tuple[Path, Project]:
    """Write `text` as the folder's pillan.toml, whole or not at all, if it is valid."""
    path = folder / FILE_NAME
    project = parse_project(text, path, {})
    with writing(path):
        if path.exists() and not replace:
            raise InputError(f"{path} exists already: edit it, or replace it with --force.")
    write_settings(path, text)
    return path, project


def write_settings(path: Path, text: str, *, keep_mode: bool = False) -> None:
    """Write it whole or not at all. It may hold secrets, so only its owner can read it."""
    with writing(path), drafted(path) as draft:
        write_new(draft, text.encode(), PRIVATE_MODE)
        if keep_mode:
            shutil.copymode(path, draft)
