"""`pillan backfill`: a span of the past is filled, and then processed."""

from collections.abc import Mapping, Sequence

from pillan.backfill.choosing import fits
from pillan.backfill.filling import Filler, FillTotals, days_of
from pillan.backfill.source import WaveformSource
from pillan.jobs.backlog import unprocessed
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.scanning import due_scans
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, merge, subtract
from pillan.model.time import DAY_NS
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import Volcano
from pillan.store.rule_states import file_time


class _FromFiles:
    """Marks time as not live before its samples are written, for every volcano that takes them."""

    def __init__(self, workspace: Workspace, volcanoes: Sequence[Volcano], patterns: list[str]):
        self._database, self._volcanoes, self._patterns = workspace.database, volcanoes, patterns
        self._marked: dict[str, list[Span]] = {each.id: [] for each in volcanoes}

    def __call__(self, part: Segment) -> bool:
        if not fits(part.channel, self._patterns):
            return False
        for owner in (each.id for each in self._volcanoes if each.takes(part.channel)):
            if new := subtract([part.span], self._marked[owner]):
                with self._database.write(owner) as connection:
                    file_time(connection, owner).add(new)
                self._marked[owner] = merge([*self._marked[owner], *new])
        return True


def fill_history(
    workspace: Workspace,
    everyone: Sequence[Volcano],
    source: WaveformSource,
    wanted: Mapping[str, list[Span]],
    reporter: Reporter,
    *,
    patterns: list[str],
    asks_again: bool = False,
    only_counts: bool = False,
) -> FillTotals:
    filler = Filler(workspace, source, _FromFiles(workspace, everyone, patterns), asks_again)
    days = days_of(wanted)
    with reporter.task(
        "Finding gaps" if only_counts else "Fetching", len(days) * DAY_NS
    ) as advance:
        for day in days:
            chunks = filler.chunks(wanted, day)
            for wants in () if only_counts else chunks:
                filler.fill(wants)
                advance(DAY_NS // len(chunks))
            advance(DAY_NS if only_counts or not chunks else 0)
    return filler.tally


def awaiting_processing(workspace: Workspace, window: Span) -> list[Span]:
    """Return what came in this run or in one that was cut off, and nothing that is done."""
    days = clip((Span(each, each + DAY_NS) for each in workspace.archive.days()), window)
    unseen = [s for day in days for s in unprocessed(workspace, day, with_these_settings=False)]
    unscanned = [span for spans in due_scans(workspace, window).values() for span in spans]
    return merge(unseen + unscanned)
