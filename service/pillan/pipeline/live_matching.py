"""The matched filter on the live path, where the set of templates changes as it runs."""

from collections.abc import Iterable

from pillan.model.detection import Match, Template
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.pipeline.matching import SETTLING_NS, MatchStage
from pillan.pipeline.traces import Trace
from pillan.pipeline.workspace import Workspace
from pillan.store.scans import request_scans
from pillan.store.templates import active_template_ids, load_templates


class LiveMatcher:
    """Matches from `start_ns` on, and follows the stored templates at each whole minute."""

    def __init__(self, workspace: Workspace, start_ns: int) -> None:
        self._workspace = workspace
        self._stage: MatchStage | None = None
        self._revision = workspace.progress().family_revision
        if templates := self._changes()[1]:
            self._stage = self._primed(templates, start_ns)

    @property
    def due_ns(self) -> int | None:
        return self._stage.due_ns if self._stage else None

    def push(self, traces: Iterable[Trace], end_ns: int) -> list[Match]:
        return self._stage.push(traces, end_ns) if self._stage else []

    def follow_templates(self, time_ns: int) -> None:
        """Take up new templates and drop replaced ones, having read up to `time_ns`."""
        workspace = self._workspace
        revision = workspace.progress().family_revision
        if revision == self._revision:
            return
        retired_ids, new = self._changes()
        added = self._primed(new, time_ns) if new else None
        if self._stage is None:
            self._stage = added
        else:
            self._stage.replace(retired_ids, added)
        self._revision = revision
        if new:
            # The scan that a new template asks for must meet its live matching.
            handover = Span(time_ns - 2 * MINUTE_NS - SETTLING_NS, time_ns)
            with workspace.database.write(workspace.id) as connection:
                request_scans(connection, workspace.id, (each.id for each in new), handover)

    def _changes(self) -> tuple[set[int], list[Template]]:
        workspace = self._workspace
        running_ids = self._stage.template_ids if self._stage else set()
        with workspace.database.read() as connection:
            active_ids = set(active_template_ids(connection, workspace.id, workspace.recipe))
            return running_ids - active_ids, load_templates(connection, active_ids - running_ids)

    def _primed(self, templates: list[Template], time_ns: int) -> MatchStage:
        stage = MatchStage(self._workspace, templates, time_ns - SETTLING_NS)
        for _ in stage.read_until(time_ns):
            pass
        return stage
