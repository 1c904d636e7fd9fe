"""Files and folders that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pillan.model.errors import UnavailableError

DRAFT_SUFFIX = ".pillan-draft"
PRIVATE_MODE, USUAL_MODE = 0o600, 0o666


@contextmanager
def explained(action: str) -> Iterator[None]:
    """Turn the system's errors in the block into the sentence "Cannot `action`: cause"."""
    try:
        yield
    except OSError as error:
        raise UnavailableError(f"Cannot {action}: {cause_of(error)}.") from None


def cause_of(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def writing(path: Path) -> AbstractContextManager[None]:
    return explained(f"write {path}")


@contextmanager
def drafted(path: Path, *, is_sole_writer: bool = False) -> Iterator[Path]:
    """Give a hidden name. What the block leaves under it, a file or a folder, replaces `path`.

    A sole writer's draft always has the same name, so that killed runs do not pile them up.
    """
    draft = path.with_name(f".{path.name if is_sole_writer else uuid.uuid4().hex}{DRAFT_SUFFIX}")
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove(draft)
    try:
        yield draft
        if draft.exists():
            draft.replace(path)
    finally:
        _remove(draft)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Give a file that takes its name when all of it is written. It does not wait for the disk."""
    with writing(path), drafted(path) as draft, create(draft) as file:
        yield file


def write_whole(path: Path, content: bytes, *, replace: bool = True) -> bool:
    """Write it whole, even across a power cut. Returns False if it stood and was to stay."""
    with writing(path), drafted(path) as draft:
        write_new(draft, content)
        if not replace:
            # Of two writers at once, only one can make the link. Some file systems have no links.
            with suppress(OSError):
                path.hardlink_to(draft)
                draft.unlink()
                return True
            if path.exists():
                draft.unlink()
                return False
        return True


def write_new(path: Path, content: bytes, mode: int = USUAL_MODE) -> None:
    """Make a file, and wait until its content is on the disk."""
    with create(path, mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def create(path: Path, mode: int = USUAL_MODE) -> BinaryIO:
    """Open a new file that has `mode`, less the umask, from its first moment."""
    return os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb")


def _remove(draft: Path) -> None:
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()
