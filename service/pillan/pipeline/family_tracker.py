"""Placing triggered events in families, and keeping each family's stack and template fresh."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from pillan.model.classes import EventClass
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.model.waveforms import Waveforms
from pillan.pipeline.cutting import Cutter
from pillan.pipeline.drifting import measure_drift, renew_drift
from pillan.pipeline.workspace import Workspace
from pillan.science.families.similarity import Comparison
from pillan.science.families.stacking import cut_template, stack
from pillan.science.families.window_cache import WindowCache
from pillan.science.families.windows import compared_windows
from pillan.store import families
from pillan.store.events import settle_members
from pillan.store.families import Member, StackState
from pillan.store.progress import read_progress
from pillan.store.scans import request_scans
from pillan.store.template_states import wake_family
from pillan.store.templates import Draft, TemplateOwner, save_template

MAX_ORPHANS = 300
"""A new event is compared with this many recent orphans. Consolidation sees the rest."""


class FamilyTracker:
    """Its methods run in the volcano's write transaction. Discard it if that fails.

    New templates are to be scanned over `also_scan`, as far as they would not be dormant, as
    well as the usual days.
    """

    def __init__(
        self, workspace: Workspace, also_scan: Span | None = None, cuts_mb: int = 32
    ) -> None:
        self._workspace, self._also_scan = workspace, also_scan
        self._settings = workspace.settings.families
        self._revision: int | None = None
        self.cut = Cutter(workspace, cuts_mb * 2**20)
        self.states: dict[int, StackState] = {}
        """By family, but for the merged and the retired."""
        self.stacks: dict[int, Waveforms] = {}
        """The compared windows of those whose stacks were made with today's band and rate."""
        self.window_cache = WindowCache()
        """The same, in that order."""
        self.comparison = Comparison(())

    def refresh(self, connection: Connection) -> None:
        """Catch up with the stacks that changed, and with the ranking of the channels."""
        workspace, settings = self._workspace, self._settings
        progress = read_progress(connection, workspace.id)
        counts = progress.triggers_by_channel
        ranking = tuple(sorted(counts, key=lambda channel: (-counts[channel], channel)))
        self.comparison = Comparison(ranking, settings.window_s, settings.max_lag_s)
        if progress.family_revision == self._revision:
            return
        changes = families.stack_states(connection, workspace.id, self._revision)
        for key, state in changes.items():
            self.states.pop(key, None)
            self.stacks.pop(key, None)
            if state is not None:
                self.states[key] = state
                # Merging or restacking would take away the one template that finds its swarm.
                is_compared = state.recipe == workspace.recipe and not state.from_repeats
                if is_compared and (own := families.load_stack(connection, key)):
                    self.stacks[key] = compared_windows(own, settings.window_s)
        if changes:
            self.window_cache = WindowCache(self.stacks.values())
        self._revision = progress.family_revision

    def assign(self, connection: Connection, orphan: Member) -> None:
        """Let a new event join the family that it matches best, or found one with an orphan."""
        self.refresh(connection)
        waveforms = self.cut(orphan)
        if found := self.best_families([waveforms])[0]:
            family_id, correlation = found
            self.join(connection, family_id, [orphan], {orphan.event_id: correlation})
            self.restack(connection, family_id, orphan.time_ns, growth=2)
            settle_members(connection, self._workspace.id, [orphan])
            return
        recent = Span(orphan.time_ns - round(self._settings.orphan_hours * HOUR_NS), orphan.time_ns)
        others = families.orphans(connection, self._workspace.id, recent, MAX_ORPHANS)
        if found := self._best([waveforms], [self.cut.windows(each) for each in others])[0]:
            founders = [others[found[0]], orphan]
            self.found(connection, founders)
            settle_members(connection, self._workspace.id, founders)

    def best_families(self, events: Sequence[Waveforms]) -> list[tuple[int, float] | None]:
        """Return, for each event, the family that it matches best and the correlation."""
        family_ids = list(self.stacks)
        best = self._best(events, self.window_cache)
        return [found and (family_ids[found[0]], found[1]) for found in best]

    def join(
        self,
        connection: Connection,
        family_id: int,
        members: Sequence[Member],
        correlations: Mapping[int, float],
    ) -> None:
        """Add members, given their correlations by event id, and wake a dormant template."""
        families.join_family(connection, family_id, correlations)
        measure_drift(connection, self.cut, self.comparison, family_id, members)
        if woken_ids := wake_family(connection, self._workspace.id, family_id):
            self._request_scans(connection, woken_ids, members[-1].time_ns)

    def found(self, connection: Connection, members: Sequence[Member]) -> int:
        """Start a family, and return its id."""
        cuts = [self.cut(each) for each in members]
        # Founders are in their own stack, and would seem more like it than they are.
        pairs = np.nan_to_num(self.comparison.between(cuts, cuts[: self._settings.stack_size])[0])
        np.fill_diagonal(pairs, 0)
        event_ids, correlations = (each.event_id for each in members), pairs.max(axis=1).tolist()
        family_id = families.found_family(connection, self._workspace.id)
        families.join_family(connection, family_id, dict(zip(event_ids, correlations, strict=True)))
        self.restack(connection, family_id, members[-1].time_ns)
        return family_id

    def found_on_repeats(
        self,
        connection: Connection,
        repeats: Waveforms,
        times_ns: Sequence[int],
        event_class: EventClass,
    ) -> None:
        """Start a family from a stack of events that did not trigger. Its template finds them."""
        workspace = self._workspace
        family_id = families.found_family(connection, workspace.id)
        made_with = workspace.recipe, workspace.provenance_id
        families.save_stack(
            connection,
            family_id,
            repeats,
            len(times_ns),
            *made_with,
            event_class,
            from_repeats=True,
        )
        draft = family_draft(workspace, repeats, times_ns[0], event_class)
        template_id = save_template(
            connection, workspace.id, TemplateOwner(family_id), draft, *made_with
        )
        self._request_scans(connection, [template_id], times_ns[-1])

    def restack(
        self, connection: Connection, family_id: int, time_ns: int, growth: float | None = None
    ) -> bool:
        """Make the stack and template anew from the earliest triggered members, if that can be.

        With `growth`, only if there are more of them, and that many times more or a full stack.
        Matches never enter a stack, so weak ones cannot drag a template into the noise.
        """
        workspace, limit = self._workspace, self._settings.stack_size
        stacked = self.states[family_id].size if growth else 0
        members = families.core_members(connection, family_id, limit) if stacked < limit else []
        if len(members) <= stacked or len(members) < min((growth or 0) * stacked, limit):
            return False
        recorded = [each for each in members if self.cut.windows(each).channels]
        cuts = [self.cut(each) for each in recorded]
        if not cuts or not (new_stack := stack(cuts, self.comparison)).channels:
            return False
        made_with = workspace.recipe, workspace.provenance_id
        event_class = _commonest([each.event_class for each in members])
        families.save_stack(connection, family_id, new_stack, len(members), *made_with, event_class)
        renew_drift(connection, self.cut, self.comparison, family_id, recorded[0], growth is None)
        automatic_class = _commonest([each.automatic_class for each in members])
        draft = family_draft(workspace, new_stack, recorded[0].time_ns, automatic_class)
        template_id = save_template(
            connection, workspace.id, TemplateOwner(family_id), draft, *made_with
        )
        self._request_scans(connection, [template_id], time_ns)
        return True

    def _request_scans(self, connection: Connection, template_ids: list[int], time_ns: int) -> None:
        # Data from after the event is there already if the event came late or from a file.
        matching, volcano_id = self._workspace.settings.matching, self._workspace.id
        reach_ns = round(matching.back_scan_days * DAY_NS)
        awake_ns = round(matching.dormant_days * DAY_NS)
        cursor_ns = read_progress(connection, volcano_id).cursor_ns or time_ns
        end_ns = min(time_ns + reach_ns, max(cursor_ns, time_ns)) + MINUTE_NS
        also = clip(filter(None, [self._also_scan]), Span(time_ns - awake_ns, time_ns + awake_ns))
        request_scans(connection, volcano_id, template_ids, Span(time_ns - reach_ns, end_ns), *also)

    def _best(
        self, events: Sequence[Waveforms], others: Sequence[Waveforms]
    ) -> list[tuple[int, float] | None]:
        if not others:
            return [None] * len(events)
        correlation = np.nan_to_num(self.comparison.between(events, others).correlation)
        best = zip(
            correlation.argmax(axis=1).tolist(), correlation.max(axis=1).tolist(), strict=True
        )
        return [found if found[1] >= self._settings.min_correlation else None for found in best]


def family_draft(
    workspace: Workspace, source: Waveforms, time_ns: int | None, automatic_class: EventClass
) -> Draft:
    """Return the template of a stack, or the reason why it gives none."""
    matching, min_stations = workspace.settings.matching, workspace.settings.trigger.min_stations
    template = cut_template(source, matching.length_s, matching.min_snr, min_stations)
    reason = f"its stack has clean data from fewer than {min_stations} stations"
    return Draft(template or reason, time_ns, automatic_class)


def _commonest(classes: list[str]) -> EventClass:
    votes = Counter(each for each in classes if each != EventClass.UNKNOWN)
    return EventClass(votes.most_common(1)[0][0] if votes else EventClass.UNKNOWN)
