"""Templates for swarms whose events overlap, and so give no triggers to found a family."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import median

import numpy as np
from sqlalchemy import select

from pillan.model.channel import station_of
from pillan.model.classes import EventClass
from pillan.model.detection import Template, Trigger
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, ceil_to
from pillan.model.waveforms import Waveforms
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.cutting import cut_span
from pillan.pipeline.describing import describe
from pillan.pipeline.family_tracker import FamilyTracker, family_draft
from pillan.pipeline.matching import SETTLING_NS, MatchStage
from pillan.pipeline.repeats import BLOCK_NS, REPEATS_JOB, repeats_in
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.association import TEMPLATES_DIFFER_NS
from pillan.science.families.repeats import LEAST_REPEATS
from pillan.science.rates.bins import count_between
from pillan.store import tables
from pillan.store.conditions import during
from pillan.store.span_sets import SpanSet
from pillan.store.templates import active_template_ids, load_templates

# A stack becomes a template if this share of what it finds would otherwise be missed.
_LEAST_GAIN = 0.08
_CLASSED_EVENTS = 5


def found_swarm_families(
    workspace: Workspace,
    tracker: FamilyTracker,
    within: Span,
    on_step: Callable[[int], None] = lambda _: None,
) -> None:
    """Look into each block with repeats that is due and lies `within`, oldest first."""
    key = {"volcano": workspace.id, "job": REPEATS_JOB}
    with workspace.database.read() as connection:
        due = SpanSet(connection, tables.jobs_due, **key).within(within)
    for start_ns, end_ns in due:
        for first_ns in range(ceil_to(start_ns, BLOCK_NS), end_ns - BLOCK_NS + 1, BLOCK_NS):
            block = Span(first_ns, first_ns + BLOCK_NS)
            on_step(BLOCK_NS)
            found = _needed_stack(workspace, block)
            with workspace.database.write(workspace.id) as connection:
                if found:
                    tracker.found_on_repeats(connection, *found)
                SpanSet(connection, tables.jobs_due, **key).remove(block)


def _needed_stack(
    workspace: Workspace, block: Span
) -> tuple[Waveforms, list[int], EventClass] | None:
    """Return the stack of the block's repeats, their times and their class, if they are missed."""
    cut, repeats = cut_span(workspace.settings, 0), repeats_in(workspace, block)
    if not (found := repeats and repeats.stack(-cut.start_ns / SECOND_NS, cut.end_ns / SECOND_NS)):
        return None
    stack, firsts = found
    conditioner = Conditioner(workspace.settings.matching)
    origin = conditioner.output_index(block.start_ns) + min(stack.onsets.values())
    times_ns = [conditioner.grid.time_ns(origin + first) for first in firsts.tolist()]
    template = family_draft(workspace, stack, None, EventClass.UNKNOWN).template
    known_ns = _stored_times_ns(workspace, block)
    if isinstance(template, str) or not _many_are_new(times_ns, known_ns):
        return None
    with workspace.database.read() as connection:
        active_ids = active_template_ids(connection, workspace.id, workspace.recipe)
        running = load_templates(connection, active_ids)
    known_ns += _matched_times_ns(workspace, running, block)
    if not (
        _many_are_new(times_ns, known_ns)
        and _many_are_new(_matched_times_ns(workspace, [template], block), known_ns)
    ):
        return None
    event_class = _class_of(workspace, stack, times_ns)
    return None if event_class == EventClass.NOISE else (stack, times_ns, event_class)


def _stored_times_ns(workspace: Workspace, block: Span) -> list[int]:
    own = tables.events.c
    query = select(own.time).where(during(tables.events, workspace.id, block))
    with workspace.database.read() as connection:
        return list(connection.scalars(query.where(own.triggered | own.matched)))


def _matched_times_ns(workspace: Workspace, templates: Sequence[Template], span: Span) -> list[int]:
    if not templates:
        return []
    steps = MatchStage(workspace, templates, span.start_ns).read_until(span.end_ns + SETTLING_NS)
    return [match.time_ns for step in steps for match in step if match.time_ns < span.end_ns]


def _many_are_new(times_ns: Sequence[int], known_ns: Sequence[int]) -> bool:
    centres_ns, reach_ns = np.array(times_ns, np.int64), TEMPLATES_DIFFER_NS // 2
    near = count_between(np.sort(known_ns), centres_ns - reach_ns, centres_ns + reach_ns)
    return bool((near == 0).sum() >= max(LEAST_REPEATS, _LEAST_GAIN * len(times_ns)))


def _class_of(workspace: Workspace, stack: Waveforms, times_ns: Sequence[int]) -> EventClass:
    """The frequency index is taken as it is: what precedes each event is the same source."""
    first, described = min(stack.onsets.values()), []
    delays_ns = {
        channel: round((stack.onset(channel) - first) / stack.rate_hz * SECOND_NS)
        for channel in stack.channels
        if station_of(channel) in stack.onsets
        and channel[-1] in workspace.settings.trigger.components
    }
    for time_ns in times_ns[:: -(-len(times_ns) // _CLASSED_EVENTS)] if delays_ns else ():
        onsets_ns = {channel: time_ns + delay_ns for channel, delay_ns in delays_ns.items()}
        described.append(describe(workspace, Trigger(onsets_ns)))
    if 2 * Counter(each.event_class for each in described)[EventClass.NOISE] > len(described):
        return EventClass.NOISE
    indices = [
        index for each in described if (index := each.measures.get("frequency_index")) is not None
    ]
    if not indices:
        return EventClass.UNKNOWN
    return EventClass.LP if median(indices) < workspace.settings.classes.lp_below else EventClass.VT
