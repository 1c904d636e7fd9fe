"""Looking for repeats that the trigger cannot tell apart, in each five minutes of the UTC grid."""

from pillan.model.channel import station_of
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, floor_to
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.health import usable_traces
from pillan.pipeline.workspace import Workspace
from pillan.science.families.repeats import LEAST_REPEATS, Repeats

REPEATS_JOB = "repeats"
BLOCK_NS = 5 * MINUTE_NS

# The end of a block is enough to tell whether the whole is worth a look.
_SAMPLED_NS = 100 * SECOND_NS


def blocks_with_repeats(workspace: Workspace, span: Span) -> list[Span]:
    """Return those of the blocks that end in `span`."""
    if not workspace.settings.matching.enabled:
        return []
    ends_ns = range(floor_to(span.start_ns, BLOCK_NS) + BLOCK_NS, span.end_ns + 1, BLOCK_NS)
    return [
        Span(end_ns - BLOCK_NS, end_ns)
        for end_ns in ends_ns
        if repeats_in(workspace, Span(end_ns - _SAMPLED_NS, end_ns))
    ]


def repeats_in(workspace: Workspace, span: Span) -> Repeats | None:
    """Return None unless one waveform repeats at as many stations as a trigger needs.

    Stations with a pump or a glitch are left out, so that they do not hide a swarm at the others.
    """
    conditioner = Conditioner(workspace.settings.matching)
    block = conditioner.push(usable_traces(workspace, span, workspace.channels(span)), span)
    least = workspace.settings.trigger.min_stations
    while len(set(map(station_of, block))) >= least:
        found = Repeats(block, conditioner.grid.rate_hz)
        if len(found.starts) < LEAST_REPEATS or not (stations := found.stations()):
            return None
        if len(stations) >= least and not found.is_electrical():
            return found
        block = {key: each for key, each in block.items() if station_of(key) not in stations}
    return None
