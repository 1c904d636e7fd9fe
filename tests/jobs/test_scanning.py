"""How much data the scans have yet to read, which decides whether workers start."""

import numpy as np

from pillan.jobs.templates import scanning
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, parse_time
from tests.support.workspaces import workspace_in

START_NS = parse_time("2020-01-10")


def test_days_without_triggers_count_by_their_samples_until_there_are_many(tmp_path, monkeypatch):
    days = Span(START_NS, START_NS + 3 * DAY_NS)
    monkeypatch.setattr(scanning, "due_scans", lambda *_: {1: [days]})
    with workspace_in(tmp_path) as workspace:
        for day_ns in range(*days, DAY_NS):
            for channel in ("XX.ONE..HHZ", "XX.TWO..HHZ"):
                workspace.archive.add(Segment(channel, day_ns, 100.0, np.arange(6000)))
        assert scanning.due_ns(workspace) == 3 * MINUTE_NS
        monkeypatch.setattr(scanning, "_LOOKED_AT_NS", MINUTE_NS)
        assert scanning.due_ns(workspace) == 2 * MINUTE_NS + DAY_NS
