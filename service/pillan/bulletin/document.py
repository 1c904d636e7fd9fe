"""A bulletin before it has a file format. Every string is plain text, which writers escape."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pillan.model.phrasebook import Language
from pillan.views.answers.verdicts import Tone

TONE_COLOURS = {
    Tone.ALARM: "#b3400b",
    Tone.WATCH: "#8a6100",
    Tone.UNKNOWN: "#5f6670",
    Tone.CALM: "#00705a",
}

_KEPT_SPACES = "\n\N{NO-BREAK SPACE}"


class Chapter(NamedTuple):
    """One volcano of several. It starts a page."""

    text: str


class Heading(NamedTuple):
    text: str


class Text(NamedTuple):
    text: str


class SmallPrint(NamedTuple):
    """Small print: how something was counted, or why it is missing."""

    text: str


class Banner(NamedTuple):
    """What a reader must not miss, such as that the data is simulated."""

    text: str


class AnswerBlock(NamedTuple):
    question: str
    tone: Tone
    verdict: str
    """A few words, so that the colour is never the only sign."""
    text: str


class Quotation(NamedTuple):
    source: str
    text: str
    in_english: str | None = None
    """What follows `text`, where only the English is known."""
    tone: Tone | None = None


class TableBlock(NamedTuple):
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    aligns: str
    """`<` or `>` for each column."""

    @property
    def apart(self) -> list[bool]:
        """The columns of text that follow one of numbers, and would run into it."""
        return [False, *(pair == (">", "<") for pair in pairwise(self.aligns))]


class Picture(NamedTuple):
    png: bytes
    caption: str


Block = (
    Chapter | Heading | Text | SmallPrint | Banner | AnswerBlock | Quotation | TableBlock | Picture
)


class Document(NamedTuple):
    language: Language
    issuer: str | None
    title: str
    subtitle: str
    blocks: Sequence[Block]
    footer: str


def legible(text: str) -> str:
    """Compose accents, and drop what would control a terminal or reverse the text after it."""
    kept = (
        each if each in _KEPT_SPACES or each.isprintable() else " " * each.isspace()
        for each in text
    )
    return unicodedata.normalize("NFC", "".join(kept))
