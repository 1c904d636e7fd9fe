"""What a check of `pillan check` can find."""

from collections.abc import Iterator
from enum import StrEnum


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


Results = Iterator[tuple[Verdict, str]]
