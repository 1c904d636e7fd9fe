"""The choices that make one bulletin differ from another."""

from enum import StrEnum


class PeriodKind(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"


class FileFormat(StrEnum):
    HTML = "html"
    PDF = "pdf"
