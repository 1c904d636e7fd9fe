"""Open a user's file as text, whatever its encoding and line ends."""

import codecs
import gzip
import io
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.files.text import decode, encoding_of
from pillan.model.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_LINES = 2_000_000

_GZIP = b"\x1f\x8b"
_SNIFF_BYTES = 4096
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_NOT_ASCII = bytes([0, *range(128, 256)])
_BINARY = re.compile(rb"[\x00-\x08\x0b\x0e-\x19\x1c-\x1f]")


class WrongKindError(InputError):
    """The file is not of the kind that was asked for. In a folder, it is passed over."""


class BadLinesError(InputError):
    """Some lines of a file are bad. The message names the first."""

    def __init__(self, path: Path, causes: dict[int, str]) -> None:
        super().__init__(f"{path}, line {min(causes)}: {causes[min(causes)]}.")
        self.path, self.causes = path, causes

    def __reduce__(self) -> tuple[type, tuple[Path, dict[int, str]]]:
        return BadLinesError, (self.path, self.causes)


def read_bytes(
    path: Path, *, first: int | None = None, limit: int = MAX_FILE_BYTES, unpack: bool = True
) -> bytes:
    """Return the file, or its `first` bytes, unpacked if it is gzipped.

    One that is empty, or past `limit` as it is or unpacked, is refused.
    """
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is a pipe or a device: save its content to a file first.")
        if first is None and status.st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit // 10**6} MB: split it.")
        with path.open("rb") as file:
            if unpack and file.peek(2).startswith(_GZIP):
                content = gzip.GzipFile(fileobj=file).read(first or limit + 1)
            else:
                content = file.read(first or status.st_size)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a gzip file that is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise InputError(f"{path} unpacks to more than the limit of {limit // 10**6} MB: split it.")
    if not content:
        raise WrongKindError(f"{path} is empty.")
    return content


def opening_text(path: Path) -> str:
    """Return the ASCII characters at the file's start, which tell its format in any encoding."""
    return read_bytes(path, first=4 * _SNIFF_BYTES).translate(None, _NOT_ASCII).decode()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def lines_of(path: Path, content: bytes | None = None, limit: int | None = None) -> Iterator[str]:
    """Yield the lines, each but perhaps the last with a newline at its end.

    A caller that gives the `content` sets its own limits on size and lines.
    """
    is_given, content = content is not None, read_bytes(path) if content is None else content
    start = content[:_SNIFF_BYTES]
    if len(_BINARY.findall(start)) > 0.05 * len(start) and not start.startswith(_WIDE_MARKS):
        raise WrongKindError(
            f"{path} is not a text file or an xlsx workbook. If it is UTF-16, save it as UTF-8."
        )
    if not is_given and line_count(content) > (limit := limit or MAX_LINES):
        raise InputError(f"{path} has more lines than the limit of {limit:,}: split it.")
    text = io.TextIOWrapper(io.BytesIO(content), encoding_of(content, path))
    number = 0
    while line := text.readline(MAX_LINE_CHARACTERS + 1):
        number += 1
        if len(line) > MAX_LINE_CHARACTERS:
            raise bad_line(
                path, number, f"it is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            )
        yield line


def line_count(content: bytes) -> int:
    return max(content.count(b"\n"), content.count(b"\r"))


def bad_line(path: Path, line: int, cause: str) -> BadLinesError:
    return BadLinesError(path, {line: cause})


def refuse(faults: Iterable[BadLinesError]) -> None:
    """Raise the faults of one file as one, if there are any."""
    path, causes = None, dict[int, str]()
    for fault in faults:
        path = fault.path
        causes.update(fault.causes)
    if path:
        raise BadLinesError(path, causes)


@contextmanager
def at_line(path: Path, line: int) -> Iterator[None]:
    """Add the file and the line to the cause of a mistake that is found inside."""
    try:
        yield
    except InputError as error:
        raise bad_line(path, line, str(error).rstrip(".")) from None


def quoted(text: str) -> str:
    """Show a user's text in a message: short, on one line, with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
