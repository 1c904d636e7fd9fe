"""A simulated swarm that speeds up."""

from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import floor_to, to_ns
from pillan.simulate.scenario import SAMPLE_NS, SimulatedEvent


def drumbeat(
    span: Span, first_interval_s: float, last_interval_s: float, strength: float, family: int = 0
) -> tuple[SimulatedEvent, ...]:
    """Return LPs to plant, whose interval changes geometrically through `span`."""
    events, time_ns = [], span.start_ns
    while time_ns < span.end_ns:
        events.append(SimulatedEvent(floor_to(time_ns, SAMPLE_NS), EventClass.LP, family, strength))
        progress = (time_ns - span.start_ns) / span.duration_ns
        time_ns += to_ns(first_interval_s * (last_interval_s / first_interval_s) ** progress)
    return tuple(events)
