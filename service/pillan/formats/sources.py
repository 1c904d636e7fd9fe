"""The files of one import, and the report of what was read from them."""

import os
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from pillan.formats.textfile import MAX_LINES, WrongKindError, line_count, read_bytes
from pillan.formats.xmlfile import root_name
from pillan.model.errors import InputError
from pillan.model.time import format_time
from pillan.model.wording import counted, some

MAX_FILES = 500_000
MAX_RECORDS = 2_000_000

_NOT_DATA = {".md", ".pdf", ".html", ".docx", ".zip", ".xls", ".bak", ".mseed", ".tif"}

Record = TypeVar("Record")


@dataclass(frozen=True)
class FileContents(Generic[Record]):
    """What one file held."""

    path: Path
    format: str
    records: list[Record]
    notes: Sequence[str] = ()


@dataclass
class Report:
    read: list[str] = field(default_factory=list)
    """Sentences that say what was read."""
    notes: list[str] = field(default_factory=list)
    """Sentences that say what was assumed or left out."""

    def lines(self) -> list[str]:
        return self.read + self.notes


@dataclass(frozen=True)
class ImportContents(Generic[Record]):
    """What all the files held, without repeats. Each station's records are in time order."""

    records: list[Record]
    report: Report


def period(first_ns: int, last_ns: int) -> str:
    return f"from {format_time(first_ns)[:16]}Z to {format_time(last_ns)[:16]}Z"


def files_in(folder: Path, also: Container[str] = ()) -> list[Path]:
    """Return a tree's files in order, without hidden files, backups and documents."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(names):
            path = Path(parent, name)
            passed = name.lower().startswith((".", "~$", "readme")) or name.endswith("~")
            suffix = path.suffix.lower()
            if not passed and (suffix in also or suffix not in _NOT_DATA):
                found.append(path)
        if len(found) > MAX_FILES:
            raise InputError(f"{folder} holds more files than the limit of {MAX_FILES:,}.")
    return found


def read_sources(
    paths: Iterable[Path],
    read: Callable[[Path], FileContents[Record]],
    kind: str,
    walk: Callable[[Path], list[Path]] = files_in,
) -> tuple[list[FileContents[Record]], Report]:
    """Read each file, and each file of that `kind` in each folder. One bad file stops all."""
    sources: list[FileContents[Record]] = []
    passed: list[str] = []
    total = 0
    found = {given: walk(given) if given.is_dir() else [given] for given in paths}
    _check_lines([path for files in found.values() for path in files])
    for given, files in found.items():
        is_folder, before = given.is_dir(), len(sources)
        for path in files:
            try:
                sources.append(read(path))
            except WrongKindError:
                if not is_folder:
                    raise
                passed.append(path.name)
                continue
            total += len(sources[-1].records)
            if total > MAX_RECORDS:
                raise InputError(
                    f"With {path} the import passes the limit of {MAX_RECORDS:,} records: "
                    "import fewer files at a time."
                )
        if len(sources) == before:
            raise InputError(f"The folder {given} holds no {kind} file.")
    return sources, _report(sources, passed, kind)


def _check_lines(files: list[Path]) -> None:
    """Counting lines takes a moment, where reading the records up to their limit takes minutes."""
    total = 0
    for path in files if len(files) > 1 else ():
        with suppress(InputError):  # its reader will name the fault
            if b"\0\0\0\0" not in read_bytes(path, first=4096) and root_name(path) is None:
                content = read_bytes(path)
                total += 0 if content.startswith(b"PK") else line_count(content)
        if total > MAX_LINES:
            raise InputError(
                f"With {path} the import passes the limit of {MAX_LINES:,} lines: "
                "import fewer files at a time."
            )


def _report(sources: list[FileContents[Record]], passed: list[str], kind: str) -> Report:
    formats = Counter(source.format for source in sources)
    kinds = (name if len(formats) == 1 else f"{name}: {n:,}" for name, n in formats.items())
    report = Report([f"Read {counted(len(sources), 'file')} ({', '.join(kinds)})."])
    noted: dict[str, list[str]] = {}
    for source in sources:
        for note in source.notes:
            noted.setdefault(note, []).append(source.path.name)
    report.notes += [
        note if len(names) == len(sources) else f"{some(names, 2)}: {note}"
        for note, names in noted.items()
    ]
    if passed:
        report.notes.append(f"Passed over as not {kind} files: {some(passed)}.")
    return report
