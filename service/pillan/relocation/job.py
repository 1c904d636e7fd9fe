"""The job that relocates the newest events whenever enough have been added."""

from dataclasses import dataclass

from pillan.jobs.job import Batch, Job, JobControl, StoppingError, Threads
from pillan.jobs.reporter import Reporter
from pillan.location.locating import Locating
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS
from pillan.relocation.due import newest_events
from pillan.relocation.storage import Chosen
from pillan.science.location.search import RejectedError
from pillan.settings.project import VolcanoSettings
from pillan.store.span_sets import ALWAYS

# So an event takes part in about ten runs, however fast they come.
_NEW_SHARE, _FEWEST_NEW = 0.1, 10


@dataclass(frozen=True)
class _Yielding(JobControl):
    """Unwinds the relocation, which has stored nothing yet, as soon as detection is behind."""

    def check_stop(self, _amount: int = 0) -> None:
        if self.must_wait():
            raise StoppingError


class RelocationJob(Job):
    name, period_s, threads = "relocation", 600.0, Threads.ARCHIVE

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return settings.location.enabled and settings.relocation.job_events > 0

    def poll(self) -> None:
        if self.control.must_wait() or (until_ns := self.settled_ns()) is None:
            return
        if not self._awaits_locations(Span(ALWAYS.start_ns, until_ns - HOUR_NS)):
            self._relocate(until_ns, _Yielding(**vars(self.control)))

    def run(self, batch: Batch) -> None:
        self._relocate(ALWAYS.end_ns, batch.reporter)

    def _awaits_locations(self, past: Span) -> bool:
        """A run would leave out the location job's backlog, until a tenth more events had come."""
        try:
            return bool(Locating(self.workspace).due_ids(past, limit=1)[1])
        except RejectedError:  # none will be located
            return False

    def _relocate(self, until_ns: int, reporter: Reporter) -> None:
        """Take the `relocation.job_events` newest before `until_ns`, if a tenth of them are new."""
        workspace, limit = self.workspace, self.workspace.settings.relocation.job_events
        with workspace.database.read() as connection:
            newest = newest_events(connection, workspace.id, limit, until_ns)
        if newest.new_events < max(_NEW_SHARE * newest.events, _FEWEST_NEW):
            return
        # Most services never relocate, and are spared the solver's imports.
        from pillan.relocation.stored_run import relocate_stored, store_outcome

        chosen = Chosen(newest.span)
        try:
            store_outcome(workspace, chosen, relocate_stored(workspace, chosen, reporter)[0])
        except InputError as error:
            reporter.warn(f"Nothing is relocated. {error}")
