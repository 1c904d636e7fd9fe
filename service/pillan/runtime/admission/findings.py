"""What admission has found of wrong clocks: logged at once, and stored when the database is up."""

from dataclasses import dataclass, field

import structlog
from sqlalchemy import Connection

from pillan.model.health import ClockFault
from pillan.model.spans import Span
from pillan.model.time import format_time
from pillan.store.archive import Archive
from pillan.store.clock_faults import store_clock_faults
from pillan.store.span_sets import SpanSet
from pillan.store.tables import coverage

_log = structlog.get_logger(__name__)


@dataclass
class ClockFindings:
    faults: dict[tuple[str, int], ClockFault] = field(default_factory=dict)
    """By channel and start."""
    evicted: list[tuple[str, Span]] = field(default_factory=list)

    def report(self, fault: ClockFault, *, is_news: bool = False) -> None:
        self.faults[fault.channel, fault.span.start_ns] = fault
        if is_news:
            message = f"a clock is {fault.error}, so its samples are set aside"
            _log.warning(message, channel=fault.channel, since=format_time(fault.span.start_ns))

    def evict(self, archive: Archive, channel: str, span: Span) -> None:
        for evicted in archive.evict(channel, span):
            self.evicted.append((channel, evicted))
            start, end = map(format_time, evicted)
            _log.warning(
                "mis-dated samples were moved aside", channel=channel, start=start, end=end
            )

    def update(self, later: "ClockFindings") -> None:
        self.faults |= later.faults
        self.evicted += later.evicted

    def store(self, connection: Connection) -> None:
        """True samples that took the place of evicted ones then count as late data."""
        store_clock_faults(connection, self.faults.values())
        for channel, span in self.evicted:
            SpanSet(connection, coverage, channel=channel).remove(span)
