"""Read a user's XML piece by piece, within limits and without entities."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pillan.files.text import encoding_of
from pillan.formats.stationxml.epochs import span_of
from pillan.formats.textfile import bad_line, opening_text, quoted, read_bytes
from pillan.formats.xml_limits import CHUNK_BYTES, BoundedParser
from pillan.model.errors import InputError
from pillan.model.spans import Span

MAX_XML_BYTES = 300_000_000

_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--.*?-->|<![A-Z][^>]*>|\]>)*+<(?:[\w.-]+:)?(\w+)", re.DOTALL)


def root_name(path: Path) -> str | None:
    """Return the root element's name without its prefix, or None if the file is not XML."""
    found = _ROOT.match(opening_text(path))
    return found[1] if found else None


class _Splitter(BoundedParser):
    """Builds a tree for each element of one name, and keeps nothing of the rest."""

    def __init__(self, name: str) -> None:
        super().__init__({name}, "utf-8")
        self.parser.CharacterDataHandler = self._text
        self.ready: list[tuple[Element, dict[str, str]]] = []
        self._open: list[dict[str, str]] = []
        self._tree: TreeBuilder | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        super().start(tag, attributes)
        if self.depth == self.record_depth:
            self._tree = TreeBuilder()
            attributes["line"] = str(self.parser.CurrentLineNumber)
        self._open.append(attributes)
        if self._tree is not None:
            self._tree.start(tag.rpartition(":")[2], attributes)

    def _text(self, text: str) -> None:
        if self._tree is not None:
            self._tree.data(text)

    def end(self, tag: str) -> None:
        super().end(tag)
        self._open.pop()
        if self._tree is not None:
            element = self._tree.end(tag.rpartition(":")[2])
            if self.record_depth is None:
                self.ready.append((element, self._open[-1] if self._open else {}))
                self._tree = None


def records(path: Path, name: str) -> Iterator[tuple[Element, dict[str, str]]]:
    """Yield each element called `name` with its parent's attributes.

    Tags lose their namespace, and the element gains a `line` attribute for messages.
    """
    splitter = _Splitter(name)
    for _ in parse_in_steps(path, splitter):
        yield from splitter.ready
        splitter.ready.clear()


def parse_in_steps(path: Path, reader: BoundedParser) -> Iterator[None]:
    """Feed the file as UTF-8, and yield after each chunk. An error names its line."""
    for chunk in chain(_utf8_chunks(path), [b""]):
        try:
            reader.feed(chunk, is_last=not chunk)
        except expat.ExpatError as error:
            cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
            raise bad_line(path, error.lineno, cause) from None
        except InputError as error:
            raise bad_line(path, reader.parser.CurrentLineNumber, str(error).rstrip(".")) from None
        yield


def _utf8_chunks(path: Path) -> Iterator[bytes]:
    content = read_bytes(path, limit=MAX_XML_BYTES)
    parts = (content[at : at + CHUNK_BYTES] for at in range(0, len(content), CHUNK_BYTES))
    # Editors change a file's encoding and leave its declaration, so the bytes decide.
    texts = codecs.iterdecode(parts, encoding_of(content, path))
    yield next(filter(None, map(str.lstrip, texts)), "").encode()
    yield from map(str.encode, texts)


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


def epoch_of(element: Element) -> Span:
    return span_of(element.get("startDate", ""), element.get("endDate", ""))


def bad_record(path: Path, element: Element, error: Exception) -> InputError:
    """Name the line on which a record from `records` begins."""
    return bad_line(path, int(element.attrib["line"]), str(error).rstrip("."))
