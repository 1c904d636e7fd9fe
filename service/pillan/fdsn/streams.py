"""The channels and times that a request, or one line of a bulk request, names."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple, Self

from pillan.formats.textfile import quoted
from pillan.model.errors import InputError
from pillan.model.spans import Span

_PATTERN = re.compile(r"-?[A-Z0-9?*]{0,16}|-?--")
_BLANK = "--"


class Codes(NamedTuple):
    """A comma list of patterns with * and ?. One that starts with - leaves codes out."""

    wanted: frozenset[str]
    unwanted: frozenset[str]

    @classmethod
    def parse(cls, text: str) -> Self:
        wanted, unwanted = set[str](), set[str]()
        for each in (part.strip().upper() for part in text.split(",")):
            if not _PATTERN.fullmatch(each):
                raise InputError(
                    f"{quoted(each)} is not a code: use letters, digits, * and ?, or -- for blank."
                )
            is_left_out = each.startswith("-") and each not in (_BLANK, "-")
            (unwanted if is_left_out else wanted).add(each.lstrip("-"))
        return cls(frozenset(wanted or {"*"}), frozenset(unwanted))

    @property
    def is_any(self) -> bool:
        return "*" in self.wanted and not self.unwanted

    def takes(self, code: str) -> bool:
        return _fits(code, self.wanted) and not _fits(code, self.unwanted)


def _fits(code: str, patterns: frozenset[str]) -> bool:
    wild = (each for each in patterns if "*" in each or "?" in each)
    return code in patterns or any(fnmatchcase(code, each) for each in wild)


class Streams(NamedTuple):
    codes: tuple[Codes, ...]
    """Of the network, station, location and channel."""
    span: Span
    """Its end is included."""

    @classmethod
    def parse(cls, codes: Sequence[str], span: Span) -> Self:
        return cls(tuple(map(Codes.parse, codes)), span)

    def takes(self, name: str) -> bool:
        """Tell it of NET, NET.STA or NET.STA.LOC.CHA."""
        return all(map(Codes.takes, self.codes, name.split(".")))

    def meets(self, span: Span) -> bool:
        return span.start_ns <= self.span.end_ns and span.end_ns >= self.span.start_ns
