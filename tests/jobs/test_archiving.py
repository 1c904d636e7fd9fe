"""What `pillan process` reads of its files, and what it says of those that it cannot keep."""

from dataclasses import replace

import numpy as np
import pytest

from pillan.formats.miniseed import encode
from pillan.formats.waveforms import find_waveform_files, read_segments
from pillan.jobs import archiving, packing
from pillan.jobs.pools import ALONE
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, parse_time
from pillan.store.archive import Archive
from pillan.store.span_sets import ALWAYS
from tests.jobs.pools.eager_pool import EagerPool
from tests.support.workspaces import workspace_in

START_NS = parse_time("2020-01-10")
COUNTS = np.random.default_rng(0).integers(-500, 500, 6000, dtype=np.int32)
MINUTE = Segment("XX.ONE..HHZ", START_NS, 100.0, COUNTS)


def archive_folder(folder, window=ALWAYS, pool=ALONE):
    """Return the spans and the warnings."""
    reporter, warnings = Reporter(), []
    reporter.warn = warnings.append
    files = find_waveform_files([folder]).files
    with workspace_in(folder.parent) as own:
        places = [own.volcano], own.archive, own.database
        return archiving.archive_files(files, *places, window, reporter, pool)["test"], warnings


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(archiving, "_SENT_BYTES", range(2**20))
    return EagerPool()


def write(folder, **contents):
    """Write each list of segments as a file, and return the folder."""
    folder.mkdir(parents=True)
    for name, segments in contents.items():
        (folder / name).write_bytes(b"".join(raw for each in segments for raw in encode(each)))
    return folder


def day_files(folder):
    return {path.name: path.read_bytes() for path in (folder.parent / "data").rglob("XX.*.D.*")}


def test_only_the_days_around_a_window_are_read_from_an_sds_tree(tmp_path, monkeypatch):
    tree, read = Archive(tmp_path / "tree"), []
    for day in range(-5, 6):
        tree.add(replace(MINUTE, start_ns=START_NS + day * DAY_NS))
    monkeypatch.setattr(
        packing, "read_segments", lambda *given: read.append(given[0]) or read_segments(*given)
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
@pytest.mark.parametrize("has_workers", [False, True])
def test_other_samples_at_archived_times_are_named(tmp_path, pool, has_workers, second, differs):
    folder = write(tmp_path / "files", a=[MINUTE], b=[second])
    for _ in ("new", "again"):
        _, warnings = archive_folder(folder, pool=pool if has_workers else ALONE)
        assert len(warnings) == differs
        assert all(f"{MINUTE.channel} at the same times as {folder / 'b'}" in w for w in warnings)


@pytest.mark.parametrize("seed", range(5))
def test_workers_leave_the_same_bytes_however_the_files_overlap(tmp_path, pool, seed):
    random = np.random.default_rng(seed)
    whole = replace(MINUTE, start_ns=START_NS - MINUTE_NS // 2)

    def piece():
        part = whole.part(first := int(random.integers(5000)), first + int(random.integers(1500)))
        return replace(part, start_ns=part.start_ns + int(random.integers(-6000, 6000)) * 1000)

    contents = {name: [piece(), piece()] for name in "abcdef"}
    alone, spread = (write(tmp_path / each / "files", **contents) for each in ("alone", "spread"))
    window = Span(whole.time_ns(300), whole.time_ns(5700))
    assert archive_folder(spread, window, pool)[0] == archive_folder(alone, window)[0]
    assert day_files(spread) == day_files(alone)
    assert len(day_files(spread)) == 2
    assert len(pool.results) == 6
    assert all(pool.results)


def test_files_that_only_touch_are_not_decoded_again(tmp_path, pool, monkeypatch):
    early = replace(MINUTE, start_ns=MINUTE.end_ns - 10**6)
    monkeypatch.delattr(archiving, "read_segments")
    spans, _ = archive_folder(write(tmp_path / "files", a=[MINUTE], b=[early]), pool=pool)
    assert spans == [Span(START_NS, early.end_ns)]


def test_the_command_reads_a_file_that_is_damaged_or_not_the_workers(tmp_path, pool, monkeypatch):
    folder = write(tmp_path / "files", a=[MINUTE])
    whole = (folder / "a").read_bytes()
    (folder / "a").write_bytes(whole[:-100])
    _, (warning,) = archive_folder(folder, pool=pool)
    assert "the record is cut short" in warning
    (folder / "a").write_bytes(whole)
    monkeypatch.setattr(packing, "stamp_of", lambda _: (0, 0))
    assert archive_folder(folder, pool=pool) == ([Span(START_NS, MINUTE.end_ns)], [])
    assert pool.results == [None, None]
    assert day_files(folder)
