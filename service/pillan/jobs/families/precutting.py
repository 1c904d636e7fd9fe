"""The waveforms that a day's consolidation will ask for, cut by a pool's workers."""

from contextlib import closing

from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.pools.events import work_ahead
from pillan.model.spans import Span
from pillan.model.waveforms import Waveforms
from pillan.pipeline.cutting import CutPosition, cut_at, cut_span
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.store import families
from pillan.store.families import Member

# About four thousand events of eight channels. Consolidation cuts any others itself.
_MAX_BYTES = 128 * 2**20


def cut_ahead(
    workspace: Workspace, tracker: FamilyTracker, day: Span, pool: Pool
) -> dict[CutPosition, Waveforms]:
    """They are fetched beforehand, so that no transaction waits for a worker."""
    if pool is ALONE:
        return {}
    kept = {CutPosition.of(each): tracker.cut.cached(each) for each in _wanted(workspace, day)}
    # Those that are kept now could be pushed out by the others before their turn.
    cuts = {place: cut for place, cut in kept.items() if cut}
    places, held_bytes = sorted(kept.keys() - cuts.keys()), 0
    cases = ((cut_span(workspace.settings, each.time_ns), each) for each in places)
    with closing(work_ahead(workspace, pool, cut_at, cases)) as answers:
        for place, cut in zip(places, answers, strict=True):
            if cut:
                cuts[place] = cut
                held_bytes += cut.samples.nbytes
            if held_bytes > _MAX_BYTES:
                break
    return cuts


def _wanted(workspace: Workspace, day: Span) -> list[Member]:
    """Return the day's orphans, and the members of each stack that has grown."""
    limit = workspace.settings.families.stack_size
    with workspace.database.read() as connection:
        wanted = families.orphans(connection, workspace.id, day)
        states = families.stack_states(connection, workspace.id)
        for family_id in families.active_in(connection, workspace.id, day):
            if (state := states.get(family_id)) and state.size < limit:
                members = families.core_members(connection, family_id, limit)
                wanted += members if len(members) > state.size else []
    return wanted
