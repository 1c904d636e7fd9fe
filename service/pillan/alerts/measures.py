"""What the rules know of the tremor and of the stations."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Integers
from pillan.model.channel import station_of
from pillan.model.health import Fault
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.science.amplitude.return_levels import FORTNIGHT_NS, fortnightly_peaks
from pillan.science.amplitude.tremor import Lasting, lasting_ratios
from pillan.science.rates.bins import Coverage
from pillan.settings.monitoring import TremorSettings

_END_NS = 2**63 - 1


class TremorMinute(NamedTuple):
    time_ns: int
    ratio: float | None
    """The amplitude over the usual, if it is raised. With no quiet level, over earlier tremor."""
    stations: int
    strongest: str
    peak_hz: float | None = None
    reduced_displacement_cm2: float | None = None
    arrestor_ratio: float | None = None
    coherence: float | None = None
    clipping: int = 0
    """How many stations clip."""
    quiet_known: bool = True


@dataclass(frozen=True, eq=False)
class Tremor:
    """The raised steps of one series: the detector's minutes, or imported values of one step."""

    minutes: list[TremorMinute] = field(default_factory=list)
    """In time order. A longer step stands at its last minute."""
    settings: TremorSettings = field(default_factory=TremorSettings)
    min_stations: int = 3
    recorded: Coverage = field(default_factory=Coverage)
    """When the amplitude was known. An imported value stands from its step's end to the next's."""
    step_ns: int = MINUTE_NS
    is_imported: bool = False
    imported: tuple["Tremor", ...] = ()
    """The detector's series holds the others. Each has its own scatter, and so its own limits."""
    earlier_peaks: Mapping[int, float] = field(default_factory=dict)
    """The `peaks` of the minutes that have been dropped."""

    @property
    def series(self) -> tuple["Tremor", ...]:
        return self, *self.imported

    @property
    def imported_time(self) -> Coverage:
        return reduce(or_, (each.recorded for each in self.imported), Coverage())

    @property
    def imported_step_s(self) -> int | None:
        return self.step_ns // SECOND_NS if self.is_imported else None

    @property
    def lasting(self) -> Lasting:
        return Lasting.of(self.settings.min_minutes, self.step_ns)

    @cached_property
    def times_ns(self) -> Integers:
        return np.array([each.time_ns for each in self.minutes], dtype=np.int64)

    @cached_property
    def peaks(self) -> dict[int, float]:
        """By fortnight, the highest multiple of the quiet level that lasted."""
        ratios = np.array([(e.ratio or 0.0) * e.quiet_known for e in self.minutes])
        lasted = lasting_ratios(self.times_ns, ratios, self.lasting)
        return fortnightly_peaks(self.times_ns, lasted, self.earlier_peaks)

    def since(self, time_ns: int) -> "Tremor":
        """Drop the earlier minutes, but keep what the limits are learnt from."""
        # Later minutes may yet be read again, so their peaks are not final.
        final = {key: peak for key, peak in self.peaks.items() if key <= time_ns // FORTNIGHT_NS}
        return replace(
            self,
            minutes=self.minutes[bisect_left(self.minutes, (time_ns,)) :],
            imported=tuple(each.since(time_ns) for each in self.imported),
            earlier_peaks=final,
        )


@dataclass(frozen=True, eq=False)
class Stations:
    """Each is by channel."""

    recorded: dict[str, Coverage] = field(default_factory=dict)
    found: dict[tuple[str, Fault], Coverage] = field(default_factory=dict)
    muted: dict[str, Coverage] = field(default_factory=dict)
    set_aside: dict[str, Coverage] = field(default_factory=dict)
    """When samples came with dates that cannot be true."""

    def since(self, time_ns: int) -> "Stations":
        """Drop the past, but not the last sign of a channel that has been missing since."""
        recorded = {
            key: each.within(Span(min(time_ns, int(each.starts_ns[-1])), _END_NS))
            for key, each in self.recorded.items()
        }
        found = {key: each.within(Span(time_ns, _END_NS)) for key, each in self.found.items()}
        return Stations(recorded, found, self.muted, self.set_aside)

    def faults(self, span: Span) -> dict[str, dict[Fault, Coverage]]:
        """Return each channel's faults in `span`, those of a muted channel too."""
        faults: dict[str, dict[Fault, Coverage]] = defaultdict(dict)
        for channel, missing in self._missing(span).items():
            if lost := missing - self.set_aside.get(channel, Coverage()):
                faults[channel][Fault.MISSING] = lost
        for channel, coverage in self.set_aside.items():
            if inside := coverage.within(span):
                faults[channel][Fault.CLOCK] = inside
        for (channel, fault), coverage in self.found.items():
            if inside := coverage.within(span):
                faults[channel][fault] = faults[channel].get(fault, Coverage()) | inside
        return dict(faults)

    def _missing(self, span: Span) -> dict[str, Coverage]:
        """A channel that another took over from, as HHZ from EHZ, is not missing."""
        components: dict[str, Coverage] = defaultdict(Coverage)
        for channel, coverage in self.recorded.items():
            components[_component(channel)] |= coverage.within(span)
        network = reduce(or_, components.values(), Coverage())
        missing = {}
        for channel, coverage in self.recorded.items():
            own = components[_component(channel)]
            if own.duration_ns < network.duration_ns:
                expected = Span(coverage.extent.start_ns, self._replaced_ns(channel))
                if expected.duration_ns > 0 and (lost := (network - own).within(expected)):
                    missing[channel] = lost
        return missing

    def _replaced_ns(self, channel: str) -> int:
        end_ns = self.recorded[channel].extent.end_ns
        heirs = (
            own for key, own in self.recorded.items() if _component(key) == _component(channel)
        )
        later_ns = (own.next_covered_ns(end_ns) for own in heirs)
        return min((each for each in later_ns if each is not None), default=_END_NS)


def _component(channel: str) -> str:
    return station_of(channel) + channel[-1]
