"""The daily tidying of families: cluster the day's orphans, and merge families that are one."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from sqlalchemy import Connection

from pillan.jobs.families.precutting import cut_ahead
from pillan.jobs.families.restacking import restack_edited
from pillan.jobs.pools import ALONE, Pool
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, floor_to
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.recording import CONSOLIDATION_JOB
from pillan.pipeline.workspace import Workspace
from pillan.science.families.clustering import clusters
from pillan.store import families, tables
from pillan.store.events import settle_members
from pillan.store.families import Member
from pillan.store.review.journal import shaped_families
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.template_states import rest_silent, retire_families

_BATCH = 1000
"""Orphans clustered together. Groups split between batches meet again as families."""


def consolidate_due(
    workspace: Workspace, tracker: FamilyTracker, span: Span = ALWAYS, pool: Pool = ALONE
) -> None:
    """Consolidate each day that has new triggers and lies wholly in `span`, oldest first.

    A day that the data has not passed yet stays due.
    """
    restack_edited(workspace, tracker)
    key = {"volcano": workspace.id, "job": CONSOLIDATION_JOB}
    with workspace.database.read() as connection:
        due = SpanSet(connection, tables.jobs_due, **key).within(span)
    cursor_ns = workspace.progress().cursor_ns or 0
    for start_ns, end_ns in due:
        for day_ns in range(floor_to(start_ns, DAY_NS), end_ns - DAY_NS + 1, DAY_NS):
            day = Span(day_ns, day_ns + DAY_NS)
            with tracker.cut.given(cut_ahead(workspace, tracker, day, pool)):
                consolidate(workspace, tracker, day)
            if day.end_ns <= cursor_ns:
                with workspace.database.write(workspace.id) as connection:
                    SpanSet(connection, tables.jobs_due, **key).remove(day)


def consolidate(workspace: Workspace, tracker: FamilyTracker, span: Span) -> None:
    """Tidy until nothing changes. No member leaves its family, so a second run does nothing."""
    while True:
        with workspace.database.read() as connection:
            orphans = families.orphans(connection, workspace.id, span)
        changed = False
        for first in range(0, len(orphans), _BATCH):
            batch = orphans[first : first + _BATCH]
            for each in batch:  # reading the archive should not hold up the live worker
                tracker.cut(each)
            with workspace.database.write(workspace.id) as connection:
                times = Span(batch[0].time_ns, batch[-1].time_ns + 1000)
                changed |= _place_orphans(connection, workspace, tracker, times)
        with workspace.database.write(workspace.id) as connection:
            changed |= _renew_stacks(connection, workspace, tracker, span)
        if not changed:
            break
    now_ns = min(span.end_ns, workspace.progress().cursor_ns or span.end_ns)
    matching, limit = workspace.settings.matching, workspace.settings.families.max_families
    with workspace.database.write(workspace.id) as connection:
        rest_silent(
            connection, workspace.id, now_ns, matching.dormant_days, matching.max_family_templates
        )
        retire_families(connection, workspace.id, now_ns, limit)


def _place_orphans(
    connection: Connection, workspace: Workspace, tracker: FamilyTracker, span: Span
) -> bool:
    tracker.refresh(connection)
    orphans = families.orphans(connection, workspace.id, span)
    joining: dict[int, list[tuple[Member, float]]] = defaultdict(list)
    left = []
    best = tracker.best_families([tracker.cut(each) for each in orphans])
    for orphan, found in zip(orphans, best, strict=True):
        if found:
            joining[found[0]].append((orphan, found[1]))
        else:
            left.append(orphan)
    for family_id, pairs in joining.items():
        correlations = {member.event_id: correlation for member, correlation in pairs}
        tracker.join(connection, family_id, [member for member, _ in pairs], correlations)
    correlation = tracker.comparison.all_pairs([tracker.cut(each) for each in left])
    groups = clusters(correlation, workspace.settings.families.min_correlation)
    for group in groups:
        tracker.found(connection, [left[index] for index in group])
    placed = [member for pairs in joining.values() for member, _ in pairs]
    placed += [left[index] for group in groups for index in group]
    settle_members(connection, workspace.id, placed)
    return bool(placed)


def _renew_stacks(
    connection: Connection, workspace: Workspace, tracker: FamilyTracker, span: Span
) -> bool:
    """Restack the families that grew in `span`, and merge each with any that is its like."""
    tracker.refresh(connection)
    before, active_ids = dict(tracker.states), families.active_in(connection, workspace.id, span)
    for family_id in sorted(active_ids & tracker.stacks.keys()):
        tracker.restack(connection, family_id, span.end_ns, growth=1)
    tracker.refresh(connection)
    for survivor_id, merged_id in _alike_pairs(connection, workspace, tracker, active_ids):
        families.merge_families(connection, survivor_id, [merged_id])
        tracker.restack(connection, survivor_id, span.end_ns)
    tracker.refresh(connection)
    return tracker.states != before


def _alike_pairs(
    connection: Connection,
    workspace: Workspace,
    tracker: FamilyTracker,
    active_ids: Collection[int],
) -> list[tuple[int, int]]:
    """Return pairs of families, the most alike first, each family once and the older first.

    Only the active are compared with the rest, of which there are at most `max_families`, so a
    day's cost does not grow with the archive. A merged family is compared again with its new
    stack, which prevents chains.
    """
    rows, columns = sorted(tracker.stacks.keys() & active_ids), list(tracker.stacks)
    whole = list(filter(None, (families.load_stack(connection, each) for each in rows)))
    correlation = np.nan_to_num(tracker.comparison.between(whole, tracker.window_cache).correlation)
    alike = np.argwhere(correlation >= workspace.settings.families.min_correlation)
    labels = families.labels(connection, {*rows, *(columns[each] for each in alike[:, 1])})
    # An analyst who has split or merged a family has said what belongs in it.
    pairs, taken = [], shaped_families(connection, labels)
    for row, column in sorted(alike.tolist(), key=lambda cell: -correlation[cell[0], cell[1]]):
        older, newer = sorted((rows[row], columns[column]))
        # A merge must not spread an analyst's label to events that the analyst never saw.
        if older != newer and labels[older] == labels[newer] and not taken & {older, newer}:
            pairs.append((older, newer))
            taken |= {older, newer}
    return pairs
