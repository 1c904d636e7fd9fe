"""Placing triggered events in families, and keeping each family's stack and template fresh."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.model.waveforms import Waveforms
from pillan.pipeline.cutting import Cutter
from pillan.pipeline.workspace import Workspace
from pillan.science.families.likeness import Comparison
from pillan.science.families.stacking import cut_template, stack
from pillan.store import families
from pillan.store.families import Member, StackState
from pillan.store.progress import read_progress
from pillan.store.templates import replace_family_template, request_scans

MAX_ORPHANS = 300
"""A new event is compared with this many recent orphans. Consolidation sees the rest."""


class FamilyKeeper:
    """Its methods run in the volcano's write transaction. Discard it if that fails.

    New templates are to be scanned over `also_scan` as well as the usual days.
    """

    def __init__(self, workspace: Workspace, also_scan: Span | None = None) -> None:
        self._workspace, self._also_scan = workspace, also_scan
        self._settings = workspace.settings.families
        self._revision: int | None = None
        self.cut = Cutter(workspace)
        self.states: dict[int, StackState] = {}
        self.stacks: dict[int, Waveforms] = {}
        """By family, those that can be compared with today's settings."""
        self.comparison = Comparison(())

    def refresh(self, connection: Connection) -> None:
        """Catch up with the stored stacks and with the ranking of the channels."""
        progress = read_progress(connection, self._workspace.id)
        counts = progress.triggers_by_channel
        ranking = tuple(sorted(counts, key=lambda channel: (-counts[channel], channel)))
        self.comparison = Comparison(ranking, self._settings.window_s, self._settings.max_lag_s)
        if progress.family_revision == self._revision:
            return
        states, stacks = families.stack_states(connection, self._workspace.id), {}
        for family_id, state in states.items():
            if state.recipe == self._workspace.recipe:
                known = self.stacks.get(family_id) if self.states.get(family_id) == state else None
                if loaded := known or families.load_stack(connection, family_id):
                    stacks[family_id] = loaded
        self.states, self.stacks, self._revision = states, stacks, progress.family_revision

    def assign(self, connection: Connection, orphan: Member) -> None:
        """Let a new event join the family that it matches best, or found one with an orphan."""
        self.refresh(connection)
        waveforms = self.cut(orphan)
        if found := self.best_families([waveforms])[0]:
            family_id, correlation = found
            families.join_family(connection, family_id, {orphan.event_id: correlation})
            self.restack(connection, family_id, orphan.time_ns, growth=2)
            return
        recent = Span(orphan.time_ns - round(self._settings.orphan_hours * HOUR_NS), orphan.time_ns)
        others = families.orphans(connection, self._workspace.id, recent, MAX_ORPHANS)
        if found := self._best([waveforms], [self.cut(each) for each in others])[0]:
            self.found(connection, [others[found[0]], orphan])

    def best_families(self, events: Sequence[Waveforms]) -> list[tuple[int, float] | None]:
        """Return, for each event, the family that it matches best and the correlation."""
        family_ids = list(self.stacks)
        best = self._best(events, list(self.stacks.values()))
        return [found and (family_ids[found[0]], found[1]) for found in best]

    def found(self, connection: Connection, members: Sequence[Member]) -> int:
        """Start a family, and return its id."""
        cuts = [self.cut(each) for each in members]
        first_stack = stack(cuts[: self._settings.stack_size], self.comparison)
        correlations = np.nan_to_num(self.comparison.between(cuts, [first_stack]).correlation[:, 0])
        family_id = families.found_family(connection, self._workspace.id)
        event_ids = (each.event_id for each in members)
        families.join_family(
            connection, family_id, dict(zip(event_ids, correlations.tolist(), strict=True))
        )
        self.restack(connection, family_id, members[-1].time_ns)
        return family_id

    def restack(
        self, connection: Connection, family_id: int, time_ns: int, growth: float | None = None
    ) -> None:
        """Make the stack and template anew from the earliest triggered members.

        With `growth`, only if there are more of them, and that many times more or a full stack.
        Matches never enter a stack, so weak ones cannot drag a template into the noise.
        """
        workspace, limit = self._workspace, self._settings.stack_size
        stacked = self.states[family_id].size if growth else 0
        members = families.core_members(connection, family_id, limit) if stacked < limit else []
        if len(members) <= stacked or len(members) < min((growth or 0) * stacked, limit):
            return
        cuts = [cut for each in members if (cut := self.cut(each)).channels]
        if not cuts or not (new_stack := stack(cuts, self.comparison)).channels:
            return
        made_with = workspace.recipe, workspace.provenance_id
        event_class = families.save_stack(connection, family_id, new_stack, members, *made_with)
        matching, min_stations = (
            workspace.settings.matching,
            workspace.settings.trigger.min_stations,
        )
        if template := cut_template(new_stack, matching.length_s, matching.min_snr, min_stations):
            template_id = replace_family_template(
                connection, workspace.id, family_id, template, event_class, *made_with
            )
            for span in self._scan_spans(connection, time_ns):
                request_scans(connection, workspace.id, [template_id], span)

    def _scan_spans(self, connection: Connection, time_ns: int) -> list[Span]:
        # Data from after the event is there already if the event came late or from a file.
        reach_ns = round(self._workspace.settings.matching.back_scan_days * DAY_NS)
        cursor_ns = read_progress(connection, self._workspace.id).cursor_ns or time_ns
        end_ns = min(time_ns + reach_ns, max(cursor_ns, time_ns)) + MINUTE_NS
        return list(filter(None, [Span(time_ns - reach_ns, end_ns), self._also_scan]))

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
