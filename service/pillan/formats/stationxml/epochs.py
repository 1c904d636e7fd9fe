"""A network, station or channel over one stretch of time."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pillan.model.spans import Span
from pillan.model.time import parse_time

OPEN_START_NS, OPEN_END_NS = -(2**63), 2**63 - 1


class Response(NamedTuple):
    overall: str
    """The sensitivity or polynomial, which is given at the channel level too."""
    packed_stages: bytes
    """Compressed, since filters' coefficients are most of an inventory."""


@dataclass(frozen=True, slots=True)
class Epoch:
    """`head`, `body` and `tail` are its child elements, split where the writer adds its own."""

    code: str
    """A channel's is LOC.CHA."""
    span: Span
    attributes: dict[str, str]
    head: str = ""
    body: str = ""
    tail: str = ""
    cells: tuple[str, ...] = ()
    """Its row in the FDSN text format, between the codes and the times."""
    position: tuple[float, float] | None = None
    response: Response | None = None
    updated_ns: int | None = None
    """When its file last changed, if it came from one."""
    children: list["Epoch"] = field(default_factory=list)
    total: int | None = None
    """How many children it had before some were selected."""
    available: Span | None = None

    @property
    def is_closed(self) -> bool:
        return self.attributes.get("restrictedStatus") == "closed"


def span_of(start: str, end: str) -> Span:
    """Read an epoch's dates. One that is blank or far off is open."""
    start, end = start.strip(), end.strip()
    return Span(
        parse_time(start) if start[:4] > "1700" else OPEN_START_NS,
        parse_time(end) if end and end[:4] < "2250" else OPEN_END_NS,
    )
