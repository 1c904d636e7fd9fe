"""What a job is. `pillan.runtime.job_list` lists them all."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, Protocol

from pillan.jobs.pools import Pool
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import VolcanoSettings
from pillan.store.span_sets import ALWAYS

_LONGEST_PAUSE_S = 10.0
# Jobs keep this far behind a running worker, whose last steps may not be stored yet.
_DISTANCE_NS = MINUTE_NS


class Threads(StrEnum):
    """The service's thread pools, which all volcanoes share."""

    ARCHIVE = "archive"
    """For heavy work on waveforms, one job at a time."""
    RULES = "rules"
    """Kept free for alerts."""
    DEFAULT = "default"
    """The only one whose jobs may wait on a network."""


class StoppingError(Exception):
    """Unwinds a long job. What it has committed stands."""


@dataclass(frozen=True)
class JobControl(Reporter):
    """Tells a job of the service when to pause or stop. As a reporter, it stops at each step."""

    stop: threading.Event = field(default_factory=threading.Event)
    is_detection_behind: Callable[[], bool] = lambda: False

    def must_wait(self) -> bool:
        return self.stop.is_set() or self.is_detection_behind()

    def check_stop(self, _amount: int = 0) -> None:
        if self.stop.is_set():
            raise StoppingError

    def give_way(self, _amount: int = 0) -> None:
        """Pause for a while if live detection is behind, and unwind if asked to stop."""
        deadline_s = time.monotonic() + _LONGEST_PAUSE_S
        while self.is_detection_behind() and time.monotonic() < deadline_s:
            self.stop.wait(0.5)
            self.check_stop()
        self.check_stop()

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        yield self.check_stop


@dataclass
class Batch:
    """The stored data that `pillan process` or `pillan jobs` works on."""

    span: Span
    to_detect: Sequence[Span]
    """The parts of `span` in which to look for samples that the triggers have not seen."""
    tracker: FamilyTracker
    reporter: Reporter
    pool: Pool
    is_from_files: bool = False
    """Then data that was processed with other settings, or by another version, counts as new."""
    detected_ns: int = 0
    """How much new data the triggers have read."""

    @property
    def reach(self) -> Span:
        """Where its work may lie. New files give templates, which match at any time."""
        return ALWAYS if self.is_from_files else self.span


class Job(Protocol):
    """Work on one volcano's stored data. Doing it twice must change nothing.

    The service calls `poll` on one instance again and again. The commands call `run` once.
    """

    name: ClassVar[str]
    period_s: ClassVar[float] = 2.0
    threads: ClassVar[Threads] = Threads.DEFAULT
    is_urgent: ClassVar[bool] = False
    """Whether it keeps to its period while its volcano is written to, however many there are."""

    workspace: Workspace
    control: JobControl

    def __init__(self, workspace: Workspace, control: JobControl | None = None) -> None:
        self.workspace, self.control = workspace, control or JobControl()

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return True

    def poll(self) -> None:
        """Do what has fallen due by data time, for some seconds at most."""
        raise NotImplementedError

    def run(self, batch: Batch) -> None:
        """Do all that is due in the batch, a part day included."""
        return  # some jobs have work only in the service

    def needs_waveforms(self, day: Span) -> bool:
        """Tell whether work on that day is still to come, so that the archive must keep it."""
        return False

    def settled_ns(self) -> int | None:
        """Return the data time up to which all events are stored, or None before any data."""
        progress = self.workspace.progress()
        if progress.cursor_ns is None:
            return None
        return progress.cursor_ns - (0 if progress.idle else _DISTANCE_NS)
