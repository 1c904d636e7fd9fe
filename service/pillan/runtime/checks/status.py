"""What a check of `pillan check` can find."""

from collections.abc import Iterator
from enum import StrEnum


class CheckStatus(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


OK, WARNING, FAILED = CheckStatus.OK, CheckStatus.WARNING, CheckStatus.FAILED
Results = Iterator[tuple[CheckStatus, str]]
