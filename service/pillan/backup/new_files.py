"""Files and folders that are removed again if the work that made them fails."""

import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pillan.backup.copying import copy_file, sync
from pillan.files.writing import PRIVATE_MODE, USUAL_MODE, drafted, write_new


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
        self.expect(path)
        with source.open("rb") as file, drafted(path, is_sole_writer=True) as draft:
            copy_file(file, draft, USUAL_MODE)

    def write_private(self, content: bytes, path: Path) -> None:
        self.expect(path)
        with drafted(path, is_sole_writer=True) as draft:
            write_new(draft, content, PRIVATE_MODE)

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
def all_or_none() -> Iterator[NewFiles]:
    with tempfile.TemporaryFile() as journal:
        made = NewFiles(journal)
        try:
            yield made
        except BaseException:
            if not made.are_kept:
                made.remove()
            raise
