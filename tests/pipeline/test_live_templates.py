"""Catalogue templates in the live worker."""

import pytest

from pillan.cli.opening import opened
from pillan.model.time import SECOND_NS, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import Worker
from tests.support.templates import at, import_lines, span_of, volcano_with, write_files
from tests.support.workspaces import stored_events

VOLCANO = volcano_with((100, 0, 30), (200.27, 0, 1.5), (230, 0, 1.5), (330, 0, 1.5))


def test_a_match_is_stored_as_soon_as_it_is_settled_until_its_template_is_disabled(pillan):
    pillan("init", "--name", "Llaima")
    import_lines(pillan, VOLCANO, {"s": 100})
    pillan("templates", "add", write_files(pillan, VOLCANO, 0, 150))
    with opened(pillan.folder) as store:
        workspace = store.workspace()
        for segment in VOLCANO.segments(span_of(0, 400)):
            workspace.archive.add(segment)
        worker = Worker(workspace, FamilyTracker(workspace), at(190), live=True)

        def matches_by(seconds):
            while worker.step(at(seconds)):
                pass
            times_ns = (parse_time(row["time"]) for row in stored_events(workspace))
            return [round((each - at(0)) / SECOND_NS) for each in times_ns if each > at(150)]

        # Its window ends at 206.27 s. A rival may come for 2 s, and resampling looks 0.5 s ahead.
        assert matches_by(208.7) == []
        assert matches_by(208.9) == [200]
        pillan("templates", "disable", 1)
        assert matches_by(400) == pytest.approx([200, 230], abs=1)
