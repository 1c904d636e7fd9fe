"""What a simulated volcano does, and when: its events and its gaps."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, SECOND_NS, floor_to, to_ns

RATE_HZ = 100
SAMPLE_NS = SECOND_NS // RATE_HZ

_GAP_CHANCE_PER_HOUR = 0.5
_GAP_RANGE_S = (10, 120)


@dataclass(frozen=True, slots=True)
class SimulatedEvent:
    """The ground truth of one event."""

    time_ns: int
    """The first onset at any station."""
    event_class: EventClass
    """LP or VT."""
    family: int | None
    """From 0 for an LP, and None for an event that does not repeat."""
    strength: float
    """RMS of the first 2 s at 5 km from the source, over that of the noise in 1–10 Hz.

    On Llaima's network the default trigger needs about 3, and a template about 1.
    """


@dataclass(frozen=True, slots=True)
class Swarm:
    """More LPs, from a family that is silent outside `span`."""

    span: Span
    per_hour: float = 180.0


@dataclass(frozen=True, slots=True)
class Shaking:
    """Noise in a band, for a time: tremor, wind or the waves of a distant earthquake."""

    span: Span
    strength: float
    """Its RMS over that of the noise in 1–10 Hz."""
    band_hz: tuple[float, float] = (1.5, 3.0)
    stations: tuple[str, ...] = ()
    """The ids of those that it shakes. Without any, all."""
    from_summit: bool = False
    """Whether it fades with distance as an earthquake does, with `strength` at 5 km."""


@dataclass(frozen=True, slots=True)
class Scenario:
    """The default has an event a minute."""

    families: int = 4
    """How many LP families share `lp_per_hour` evenly. Swarm k is family `families + k`."""
    lp_per_hour: float = 48.0
    vt_per_hour: float = 12.0
    median_strength: float = 7.0
    strength_spread: float = 2.2
    """Two events in three lie within this factor of the median. At 1 all are equally strong."""
    lp_rise_s: float = 0.15
    lp_decay_s: float = 2.8
    """The time constants of an LP's envelope. Longer ones are harder on a trigger."""
    spacing_s: float = 12.0
    """The least time between events, unless a minute has too many for that."""
    gaps: bool = True
    """Whether each station drops out for 10 to 120 s, about once in two hours."""
    tremor: float = 0.0
    """RMS of a steady narrow-band tremor near 2 Hz, over that of the noise."""
    swarms: tuple[Swarm, ...] = ()
    planted: tuple[SimulatedEvent, ...] = ()
    """Events at chosen times, on top of the random ones."""
    shakings: tuple[Shaking, ...] = ()

    def __post_init__(self) -> None:
        amounts = (self.families, self.lp_per_hour, self.vt_per_hour, self.spacing_s, self.tremor)
        if min(*amounts, *(swarm.per_hour for swarm in self.swarms)) < 0:
            raise InputError("A scenario's counts, rates, spacing and tremor cannot be negative.")
        if min(self.median_strength, self.strength_spread, self.lp_rise_s, self.lp_decay_s) <= 0:
            raise InputError("A scenario's strengths and time constants must be above zero.")
        if self.lp_per_hour and not self.families:
            raise InputError("A scenario with LP events needs at least one family.")


class RandomStream(IntEnum):
    """Each has its own random stream, so that a change to one leaves the others as they were."""

    EVENTS, GAPS, NOISE, FAMILY, SINGLE, SHAKING = range(6)


def random_for(seed: int, topic: RandomStream, *keys: int) -> np.random.Generator:
    """Return the same numbers for the same keys, which may be negative, as times before 1970."""
    return np.random.default_rng([int(each) % 2**64 for each in (seed, topic, *keys)])


def events_in_minute(scenario: Scenario, seed: int, minute_ns: int) -> list[SimulatedEvent]:
    """Return the random events of the UTC minute that starts at `minute_ns`, in time order."""
    random = random_for(seed, RandomStream.EVENTS, minute_ns)
    lp_count, vt_count = random.poisson([scenario.lp_per_hour / 60, scenario.vt_per_hour / 60])
    families: list[int | None] = [int(random.integers(scenario.families)) for _ in range(lp_count)]
    families += [None] * vt_count
    active: dict[int | None, Span] = {}
    for family, swarm in enumerate(scenario.swarms, start=scenario.families):
        if swarm.span.overlaps(Span(minute_ns, minute_ns + MINUTE_NS)):
            families += [family] * random.poisson(swarm.per_hour / 60)
            active[family] = swarm.span
    if not (count := len(families)):
        return []
    # Each event is followed by its own stretch of quiet, and the time left over is dealt out.
    spacing_ns = min(to_ns(scenario.spacing_s), MINUTE_NS // count)
    slack_ns = np.sort(random.integers(MINUTE_NS - count * spacing_ns + 1, size=count))
    strengths = scenario.median_strength * scenario.strength_spread ** random.normal(size=count)
    events = []
    for place, drawn in enumerate(random.permutation(count)):
        time_ns = floor_to(minute_ns + int(slack_ns[place]) + place * spacing_ns, SAMPLE_NS)
        start_ns, end_ns = active.get(families[drawn], (minute_ns, minute_ns + MINUTE_NS))
        if start_ns <= time_ns < end_ns:
            kind = EventClass.VT if families[drawn] is None else EventClass.LP
            events.append(SimulatedEvent(time_ns, kind, families[drawn], float(strengths[place])))
    return events


def gap_in_hour(seed: int, station_number: int, hour_ns: int) -> Span | None:
    """Return when a station is down in the UTC hour that starts at `hour_ns`."""
    random = random_for(seed, RandomStream.GAPS, station_number, hour_ns)
    if random.random() >= _GAP_CHANCE_PER_HOUR:
        return None
    length_ns = int(random.integers(*_GAP_RANGE_S)) * SECOND_NS
    start_ns = hour_ns + floor_to(int(random.integers(HOUR_NS - length_ns)), SAMPLE_NS)
    return Span(start_ns, start_ns + length_ns)
