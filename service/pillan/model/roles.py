"""The parts of the live service, which may run together or as separate processes."""

from enum import StrEnum


class Role(StrEnum):
    INGEST = "ingest"
    DETECT = "detect"
    JOBS = "jobs"
    WEB = "web"
