"""What lies in a backup's folder, and whether it is whole."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from pydantic import BaseModel, ValidationError

from pillan.backup.dump.tables import DumpedTable
from pillan.files.writing import cause_of
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.settings.load import FILE_NAME

LAYOUT = 1
MANIFEST, CHECKSUMS, SETTINGS = "backup.json", "SHA256SUMS", FILE_NAME
FILES = PurePosixPath("files")

_LINE = re.compile(r"([0-9a-f]{64})  ([^\0]+)\n")


class Manifest(BaseModel):
    layout: int = LAYOUT
    taken: str
    version: str
    revision: str
    """Of the tables: the last migration that they had had."""
    volcanoes: list[str]
    tables: dict[str, DumpedTable]
    archive_files: int | None
    """None if the archive was not asked for."""
    files: int
    """How many the list of checksums names, this one apart."""
    size_bytes: int

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.tables.values())


@dataclass(frozen=True)
class ChecksumLine:
    """A line of SHA256SUMS, which `sha256sum --check` reads too."""

    digest: str
    name: PurePosixPath

    def __str__(self) -> str:
        return f"{self.digest}  {self.name}\n"


def table_file(name: str) -> PurePosixPath:
    return PurePosixPath("tables", f"{quote(name, safe='')}.tsv.gz")


def is_backup(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and (folder / CHECKSUMS).is_file()


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def entries(folder: Path) -> Iterator[ChecksumLine]:
    with (folder / CHECKSUMS).open(encoding="utf-8", errors="surrogateescape") as lines:
        for number, line in enumerate(lines, start=1):
            found = _LINE.fullmatch(line)
            if not found or (name := PurePosixPath(found[2])).is_absolute() or ".." in name.parts:
                raise damaged(folder, f"line {number} of {CHECKSUMS} names no file of its own")
            yield ChecksumLine(found[1], name)


def verified(folder: Path, reporter: Reporter) -> Manifest:
    """Read every file against its checksum, and return the manifest."""
    try:
        manifest = _read_manifest(folder)
        needed = {PurePosixPath(MANIFEST), PurePosixPath(SETTINGS)}
        needed |= set(map(table_file, manifest.tables))
        count = 0
        with reporter.task("Checking the backup", manifest.size_bytes) as advance:
            for entry in entries(folder):
                if not (path := folder / entry.name).is_file():
                    raise damaged(folder, f"{entry.name} is missing")
                if digest_of(path) != entry.digest:
                    raise damaged(folder, f"{entry.name} differs from its checksum")
                needed.discard(entry.name)
                count += 1
                advance(path.stat().st_size)
            if needed or count != manifest.files + 1:
                raise damaged(folder, f"{CHECKSUMS} does not list the files that it should")
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or folder}: {cause_of(error)}.") from None
    return manifest


def damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The backup {folder} is damaged: {cause}.")


class _Layout(BaseModel):
    layout: int


def _read_manifest(folder: Path) -> Manifest:
    if not is_backup(folder):
        inside = sorted(filter(is_backup, folder.iterdir())) if folder.is_dir() else []
        advice = f"name one inside it, as {inside[-1]}" if inside else None
        lack = f"it needs {MANIFEST} and {CHECKSUMS}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a backup: {advice or lack}.")
    text = (folder / MANIFEST).read_bytes()
    try:
        if _Layout.model_validate_json(text).layout > LAYOUT:
            raise InputError(f"The backup {folder} is from a newer pillan: upgrade pillan.")
        return Manifest.model_validate_json(text)
    except ValidationError:
        raise damaged(folder, f"{MANIFEST} cannot be understood") from None
