"""Read a user's XML piece by piece, within limits and without entities."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pillan.formats.textfile import bad_line, encoding_of, opening_text, quoted, read_bytes
from pillan.model.errors import InputError
from pillan.model.time import parse_time

MAX_XML_BYTES = 300_000_000
MAX_DEPTH = 40
MAX_RECORD_ELEMENTS = 2_000_000

_CHUNK_BYTES = 1 << 18
_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--.*?-->|<![A-Z][^>]*>|\]>)*+<(?:[\w.-]+:)?(\w+)", re.DOTALL)


def root_name(path: Path) -> str | None:
    """Return the root element's name without its prefix, or None if the file is not XML."""
    found = _ROOT.match(opening_text(path))
    return found[1] if found else None


class _Splitter:
    """Builds a tree for each element of one name, and keeps nothing of the rest."""

    def __init__(self, path: Path, name: str, encoding: str) -> None:
        self.path, self.name = path, name
        self.ready: list[tuple[Element, dict[str, str]]] = []
        self.parser = expat.ParserCreate(encoding)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._refuse_entity
        self._open: list[dict[str, str]] = []
        self._tree: TreeBuilder | None = None
        self._tree_depth = self._tree_size = 0

    def _refuse(self, cause: str) -> InputError:
        return bad_line(self.path, self.parser.CurrentLineNumber, cause)

    def _refuse_entity(self, *_: object) -> None:
        raise self._refuse("XML entity declarations are not accepted")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self._tree is None and tag == self.name:
            self._tree, self._tree_depth, self._tree_size = TreeBuilder(), len(self._open), 0
            attributes["line"] = str(self.parser.CurrentLineNumber)
        self._open.append(attributes)
        if len(self._open) > MAX_DEPTH:
            raise self._refuse(f"elements nest deeper than the limit of {MAX_DEPTH}")
        if self._tree is not None:
            self._tree.start(tag, attributes)
            self._tree_size += 1
            if self._tree_size > MAX_RECORD_ELEMENTS:
                raise self._refuse(
                    f"one {self.name} passes the limit of {MAX_RECORD_ELEMENTS:,} elements"
                )

    def _text(self, text: str) -> None:
        if self._tree is not None:
            self._tree.data(text)

    def _end(self, tag: str) -> None:
        self._open.pop()
        if self._tree is not None:
            element = self._tree.end(tag.rpartition(":")[2])
            if len(self._open) == self._tree_depth:
                self.ready.append((element, self._open[-1] if self._open else {}))
                self._tree = None


def records(path: Path, name: str) -> Iterator[tuple[Element, dict[str, str]]]:
    """Yield each element called `name` with its parent's attributes.

    Tags lose their namespace, and the element gains a `line` attribute for messages.
    """
    content = read_bytes(path, limit=MAX_XML_BYTES)
    # Editors change a file's encoding and leave its declaration, so the bytes decide.
    encoding = encoding_of(content)
    if encoding != "utf-8-sig":
        content = content.decode(encoding, errors="replace").encode()
    content = content.removeprefix(b"\xef\xbb\xbf").lstrip()
    splitter = _Splitter(path, name, "utf-8")
    for start in range(0, len(content) + 1, _CHUNK_BYTES):
        stop = start + _CHUNK_BYTES
        try:
            splitter.parser.Parse(content[start:stop], stop > len(content))
        except expat.ExpatError as error:
            cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
            raise bad_line(path, error.lineno, cause) from None
        yield from splitter.ready
        splitter.ready.clear()


def text_in(element: Element, child: str) -> str:
    return (element.findtext(child) or "").strip()


def number_in(element: Element, child: str) -> float | None:
    """Return a child's number, or None if it is absent, empty or NaN."""
    text = text_in(element, child)
    try:
        value = float(text or "nan")
    except ValueError:
        raise InputError(f"{child} {quoted(text)} is not a number") from None
    if abs(value) == float("inf"):
        raise InputError(f"{child} is infinite")
    return None if value != value else value


def epoch_of(element: Element) -> tuple[int, int]:
    """Return StationXML's startDate and endDate; an open or far-off end is the end of time."""
    start, end = element.get("startDate", "").strip(), element.get("endDate", "").strip()
    return (
        parse_time(start) if start[:4] > "1700" else -(2**63),
        parse_time(end) if end and end[:4] < "2250" else 2**63 - 1,
    )


def bad_record(path: Path, element: Element, error: Exception) -> InputError:
    """Name the line on which a record from `records` begins."""
    return bad_line(path, int(element.attrib["line"]), str(error).rstrip("."))
