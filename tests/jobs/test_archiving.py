"""What `pillan process` reads of its files, and what it says of those that it cannot keep."""

from dataclasses import replace

import numpy as np
import pytest

from pillan.formats.miniseed import encode
from pillan.formats.waveforms import find_waveform_files, read_segments
from pillan.jobs import archiving
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, parse_time
from pillan.store.archive import Archive
from pillan.store.span_sets import ALWAYS
from tests.support.workspaces import workspace_in

START_NS = parse_time("2020-01-10")
COUNTS = np.random.default_rng(0).integers(-500, 500, 6000, dtype=np.int32)
MINUTE = Segment("XX.ONE..HHZ", START_NS, 100.0, COUNTS)


def archive_folder(folder, window=ALWAYS):
    """Return the spans and the warnings."""
    reporter, warnings = Reporter(), []
    reporter.warn = warnings.append
    files = find_waveform_files([folder]).files
    with workspace_in(folder.parent) as own:
        places = [own.volcano], own.archive, own.database
        return archiving.archive_files(files, *places, window, reporter)["test"], warnings


def test_only_the_days_around_a_window_are_read_from_an_sds_tree(tmp_path, monkeypatch):
    tree, read = Archive(tmp_path / "tree"), []
    for day in range(-5, 6):
        tree.add(replace(MINUTE, start_ns=START_NS + day * DAY_NS))
    monkeypatch.setattr(
        archiving, "read_segments", lambda *given: read.append(given[0]) or read_segments(*given)
    )
    spans, _ = archive_folder(tree.root, Span(START_NS, START_NS + DAY_NS))
    assert spans == [Span(START_NS, START_NS + MINUTE_NS)]
    assert [path.suffix for path in read] == [".009", ".010", ".011"]
    with pytest.raises(InputError, match="no day between --start and --end"):
        archive_folder(tree.root, Span(0, DAY_NS))


@pytest.mark.parametrize(
    ("second", "differs"),
    [
        (MINUTE.part(1234, 6000), False),
        (replace(MINUTE, samples=COUNTS.astype(np.float32), rate_hz=99.999999), False),
        (replace(MINUTE, samples=2 * COUNTS), True),
        (replace(MINUTE, samples=COUNTS[::20], rate_hz=5.0), True),
    ],
)
def test_other_samples_at_archived_times_are_named(tmp_path, second, differs):
    (folder := tmp_path / "files").mkdir()
    for name, segment in ("a", MINUTE), ("b", second):
        (folder / name).write_bytes(b"".join(encode(segment)))
    _, warnings = archive_folder(folder)
    assert len(warnings) == differs
    assert all(f"{MINUTE.channel} at the same times as {folder / 'b'}" in w for w in warnings)
