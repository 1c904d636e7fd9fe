"""The job that relocates the newest events whenever enough have been added."""

from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.pipeline.workspace import Workspace
from pillan.relocation.due import newest_events
from pillan.relocation.storage import Chosen
from pillan.store.span_sets import ALWAYS

# So an event takes part in about ten runs, however fast they come.
_NEW_SHARE, _FEWEST_NEW = 0.1, 10


def relocate_due(workspace: Workspace, reporter: Reporter, until_ns: int = ALWAYS.end_ns) -> None:
    """Relocate the `relocation.job_events` newest before `until_ns`, if a tenth of them are new."""
    if not (limit := workspace.settings.relocation.job_events):
        return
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
