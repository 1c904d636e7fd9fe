"""What a workbook may unpack to. openpyxl has no limits of its own, so they are tried first."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from xml.parsers import expat

from pillan.formats.xml_limits import CHUNK_BYTES, MAX_RECORD_NODES, BoundedParser
from pillan.model.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
MAX_PARTS = 10_000
MAX_TEXTS = 2_000_000

_FILLED_ROW_END = re.compile(rb"</(?:\w{1,20}:)?row>")
_TEXT_START = re.compile(rb"<(?:\w{1,20}:)?si[ />]")
_ROW_START = re.compile(rb"<(?:\w{1,20}:)?row[ />]")


def check_workbook(content: bytes, max_rows: int, spare_rows: int) -> None:
    """Raise InputError with a cause past a limit, and what zipfile raises if it is damaged."""
    if content.count(b"PK\x01\x02") > MAX_PARTS:
        raise InputError(f"has more parts than the limit of {MAX_PARTS:,}")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        _check_size(sum(member.file_size for member in members))
        unpacked = 0
        for member in members:  # counting is quick, so all of it comes before any parsing
            rows = filled_rows = texts = 0
            for chunk in _chunks(archive, member):
                _check_size(unpacked := unpacked + len(chunk))
                rows += len(_ROW_START.findall(chunk))
                filled_rows += len(_FILLED_ROW_END.findall(chunk))
                texts += len(_TEXT_START.findall(chunk))
                if filled_rows > max_rows + spare_rows or rows > 2 * max_rows:
                    raise InputError(f"has more rows than the limit of {max_rows:,}")
                if texts > MAX_TEXTS:
                    raise InputError(f"has more different texts than the limit of {MAX_TEXTS:,}")
        nodes = 0
        for member in members:
            nodes += _check_xml(_chunks(archive, member), MAX_RECORD_NODES - nodes)


def _check_size(unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield what a part really unpacks to, whatever size it declares."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("zipfile unpacks the other methods without a bound")
    unbounded = copy(member)
    unbounded.file_size = 2 * MAX_UNPACKED_BYTES
    with archive.open(unbounded) as part:
        while chunk := part.read(CHUNK_BYTES):
            yield chunk


def _check_xml(chunks: Iterator[bytes], allowed_nodes: int) -> int:
    """Return the nodes outside rows and texts: styles and the like, which openpyxl keeps."""
    parser = BoundedParser({"row", "si", "c", "r"})
    # A part may be an image. If it is broken XML that matters, openpyxl will say so.
    with suppress(expat.ExpatError):
        for chunk in chunks:
            try:
                parser.feed(chunk)
            except InputError as error:
                raise InputError(f"cannot be read, since {error}") from None
            if parser.nodes_outside > allowed_nodes:
                raise InputError(
                    f"has more styles and other markup than the limit of {MAX_RECORD_NODES:,} "
                    "elements and attributes"
                )
    return parser.nodes_outside
