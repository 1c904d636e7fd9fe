"""A part of the live service that one worker does at a time."""

import hashlib
from enum import StrEnum
from typing import NamedTuple


class AssignmentKind(StrEnum):
    INGEST = "ingest"
    """One SeedLink server's feed."""
    DETECT = "detect"
    JOBS = "jobs"
    """One volcano's jobs and alert rules."""
    DELIVERY = "delivery"
    """Every volcano's alerts to their receivers, and the heartbeat."""
    RETENTION = "retention"


class Assignment(NamedTuple):
    kind: str
    subject: str = ""
    """A volcano's id or a server's address. It is empty for work of the whole service."""
    volcanoes: tuple[str, ...] = ()
    """The volcanoes that a shared assignment serves. For others, as of another project on the
    same database, it is another assignment."""

    @property
    def lock_name(self) -> str:
        shared_by = hashlib.sha256(" ".join(self.volcanoes).encode()).hexdigest()[:16]
        return f"{self} {shared_by}" if self.volcanoes else str(self)

    def covers(self, other: "Assignment") -> bool:
        """Tell whether whoever does this also does all of `other`."""
        is_alike = (self.kind, self.subject) == (other.kind, other.subject)
        return is_alike and set(other.volcanoes) <= set(self.volcanoes)

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}".strip()
