"""An XML parser that stops at the limits, before anything has grown large."""

from collections.abc import Container
from xml.parsers import expat

from pillan.model.errors import InputError

MAX_DEPTH = 40
MAX_RECORD_NODES = 1_000_000
MAX_RECORD_BYTES = 50_000_000
MAX_TAG_BYTES = 1_000_000
MAX_NAMES = 10_000

CHUNK_BYTES = 1 << 18


class BoundedParser:
    """Feed it a chunk at a time. Past a limit it raises InputError with a cause.

    A record is an element with one of `record_names`, which its reader holds whole in memory.
    """

    def __init__(self, record_names: Container[str], encoding: str | None = None) -> None:
        self.parser = expat.ParserCreate(encoding)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = _refuse_declaration
        self.depth = 0
        self.record_depth: int | None = None
        self.nodes_outside = 0
        """Elements and attributes that are in no record."""
        self._record_names = record_names
        self._record_name = ""
        self._record_nodes = self._record_byte = self._fed_bytes = 0

    def feed(self, chunk: bytes, is_last: bool = False) -> None:
        self.parser.Parse(chunk, is_last)
        self._fed_bytes += len(chunk)
        if is_last:
            return
        if self._fed_bytes - self.parser.CurrentByteIndex > MAX_TAG_BYTES:
            raise InputError(
                f"a tag or comment is longer than the limit of {MAX_TAG_BYTES // 10**6} MB"
            )
        if len(self.parser.intern) > MAX_NAMES:
            raise InputError(f"it has more kinds of tag than the limit of {MAX_NAMES:,}")
        if self.record_depth is not None and self._fed_bytes - self._record_byte > MAX_RECORD_BYTES:
            raise InputError(
                f"one {self._record_name} passes the limit of {MAX_RECORD_BYTES // 10**6} MB"
            )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"elements nest deeper than the limit of {MAX_DEPTH}")
        if self.record_depth is None:
            if (name := tag.rpartition(":")[2]) not in self._record_names:
                self.nodes_outside += 1 + len(attributes)
                return
            self.record_depth, self._record_name = self.depth, name
            self._record_nodes, self._record_byte = 0, self.parser.CurrentByteIndex
        self._record_nodes += 1 + len(attributes)
        if self._record_nodes > MAX_RECORD_NODES:
            raise InputError(
                f"one {self._record_name} passes the limit of {MAX_RECORD_NODES:,} elements "
                "and attributes"
            )

    def end(self, tag: str) -> None:
        if self.depth == self.record_depth:
            self.record_depth = None
        self.depth -= 1


def _refuse_declaration(*_: object) -> None:
    raise InputError("XML entity declarations are not accepted, nor those of attributes")
