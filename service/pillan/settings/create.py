"""Making a project folder."""

from pathlib import Path

from pillan.model.errors import InputError
from pillan.settings.load import FILE_NAME, parse_project
from pillan.settings.project import Project


def create_project(folder: Path, text: str, *, replace: bool = False) -> tuple[Path, Project]:
    """Write `text` as the folder's pillan.toml, whole or not at all, if it is valid."""
    path = folder / FILE_NAME
    project = parse_project(text, path, {})
    try:
        if path.exists() and not replace:
            raise InputError(f"{path} exists already: edit it, or replace it with --force.")
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".toml.new")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {(error.strerror or 'error').lower()}.") from None
    return path, project
