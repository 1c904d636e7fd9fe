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
        if (found := repeats_in(workspace, Span(end_ns - _SAMPLED_NS, end_ns)))
        and len(found.starts) >= LEAST_REPEATS
    ]


def repeats_in(workspace: Workspace, span: Span) -> Repeats | None:
    """Return None if too few stations have data."""
    conditioner = Conditioner(workspace.settings.matching)
    block = conditioner.push(usable_traces(workspace, span, workspace.channels(span)), span)
    if len(set(map(station_of, block))) < workspace.settings.trigger.min_stations:
        return None
    return Repeats(block, conditioner.grid.rate_hz)
