"""The examples that ship with the package: the checkout's `config` and `deploy` folders."""

import shutil
from pathlib import Path

from pillan.files.writing import writing
from pillan.model.errors import InputError

_IN_WHEEL = Path(__file__).parent / "example_files"
_ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3]


def example_files() -> list[Path]:
    """Return their paths from the top of the checkout."""
    found = [*_ROOT.glob("config/*"), *_ROOT.glob("deploy/**/*")]
    return sorted(path.relative_to(_ROOT) for path in found if path.is_file())


def copy_examples(folder: Path) -> list[Path]:
    """Copy them into `folder`, and replace no file that is there."""
    copies = {folder / name: _ROOT / name for name in example_files()}
    with writing(folder):
        if taken := next((path for path in copies if path.exists()), None):
            raise InputError(f"{taken} exists already: name a new folder.")
        for path, source in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, path)
    return list(copies)
