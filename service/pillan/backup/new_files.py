"""Files and folders that are removed again if the work that made them fails."""

import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pillan.backup.contents import DRAFT_SUFFIX
from pillan.backup.copying import copy_file, create, sync


class NewFiles:
    """The files' names wait on disk, since an archive has millions."""

    def __init__(self, journal: IO[bytes]) -> None:
        self._journal = journal
        self._folders: list[Path] = []
        self._changed_folders: set[Path] = set()
        self.are_kept = False
        """Once set, a failure removes nothing."""

    def expect(self, path: Path) -> None:
        """Make the folders above a file that is about to be made."""
        for folder in reversed([each for each in path.parents if not each.exists()]):
            folder.mkdir()
            self._folders.append(folder)
            self._changed_folders.add(folder.parent)
        if not os.path.lexists(path):
            pickle.dump(path, self._journal)
            self._changed_folders.add(path.parent)

    def copy(self, source: Path, path: Path) -> None:
        with source.open("rb") as file, self._drafted(path) as draft:
            copy_file(file, draft, 0o666)

    def write_private(self, content: bytes, path: Path) -> None:
        with self._drafted(path) as draft:
            with create(draft, 0o600) as file:
                file.write(content)
            sync(draft)

    def sync(self) -> None:
        for folder in self._changed_folders:
            sync(folder)

    def remove(self) -> None:
        self._journal.seek(0)
        with suppress(EOFError):
            while path := pickle.load(self._journal):
                with suppress(OSError):
                    path.unlink()
        for folder in reversed(self._folders):
            with suppress(OSError):
                folder.rmdir()

    @contextmanager
    def _drafted(self, path: Path) -> Iterator[Path]:
        self.expect(path)
        draft = path.with_name(f".{path.name}{DRAFT_SUFFIX}")
        try:
            draft.unlink(missing_ok=True)  # of a restore that was killed
            yield draft
            draft.rename(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def all_or_none() -> Iterator[NewFiles]:
    with tempfile.TemporaryFile() as journal:
        made = NewFiles(journal)
        try:
            yield made
        except BaseException:
            if not made.are_kept:
                made.remove()
            raise
