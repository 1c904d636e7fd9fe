"""Data that comes in an odd order, or with an odd date, costs no event."""

import threading
import time
from dataclasses import replace

import pytest

from pillan.jobs.backlog import process_late_data
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates import scanning
from pillan.model.spans import Span, merge
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.pipeline import worker
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import process_span
from pillan.runtime.live_detector import LiveDetector
from pillan.runtime.processing import process_archived
from pillan.store.feed_status import LastPacket, report_feeds
from pillan.store.history_revision import history_revision
from pillan.store.rule_states import late_time
from tests.pipeline.test_packets import SEGMENTS, SPAN, in_one_piece, triggered
from tests.support.commands import wait_for
from tests.support.workspaces import workspace_in

YEAR_NS = 365 * DAY_NS


@pytest.fixture
def workspace(tmp_path):
    with workspace_in(tmp_path, "[seedlink]\nwait_s = 1") as opened:
        yield opened


def archive(workspace, span=SPAN, shift_ns=0, segments=SEGMENTS):
    for segment in (each.between(*span) for each in segments):
        workspace.archive.add(replace(segment, start_ns=segment.start_ns + shift_ns))
    return Span(span.start_ns + shift_ns, span.end_ns + shift_ns)


def catch_up(workspace):
    cursor_ns = workspace.progress().cursor_ns
    return process_late_data(workspace, FamilyTracker(workspace), cursor_ns, lambda _: None)


def test_earlier_files_mend_the_warm_up_of_those_processed_before_them(workspace):
    seam_ns = parse_time(in_one_piece()[4][0]) - 2 * SECOND_NS
    for half in Span(seam_ns, SPAN.end_ns), Span(SPAN.start_ns, seam_ns):
        process_archived(workspace, [archive(workspace, half)], Reporter())
    assert triggered(workspace) == in_one_piece()
    assert process_archived(workspace, [SPAN], Reporter()) == 0


def test_a_running_service_hears_of_files_whose_processing_was_interrupted(workspace, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    def revision():
        with workspace.database.read() as connection:
            return history_revision(connection, workspace.id)

    monkeypatch.setattr("pillan.jobs.templates.job.scan_due", interrupt)
    with pytest.raises(KeyboardInterrupt):
        process_archived(workspace, [archive(workspace)], Reporter())
    monkeypatch.undo()
    revisions = [revision()]
    for _ in range(2):
        process_archived(workspace, [SPAN], Reporter())
        revisions.append(revision())
    assert revisions[0] < revisions[1] == revisions[2]


def test_a_worker_that_read_fewer_stations_and_commits_last_is_corrected(workspace, monkeypatch):
    archive(workspace, segments=SEGMENTS[:2])

    def overtaken(*arguments):
        monkeypatch.undo()
        process_span(workspace, FamilyTracker(workspace), archive(workspace))
        worker.record(*arguments)

    monkeypatch.setattr(worker, "record", overtaken)
    process_span(workspace, FamilyTracker(workspace), SPAN)
    assert triggered(workspace) != in_one_piece()
    spans = catch_up(workspace)
    assert triggered(workspace) == in_one_piece()
    with workspace.database.read() as connection:
        assert late_time(connection, workspace.id).within() == merge(spans) != []


def test_a_scan_stays_due_if_samples_came_while_it_ran(workspace):
    process_span(workspace, FamilyTracker(workspace), archive(workspace, segments=SEGMENTS[:3]))
    due = scanning.due_scans(workspace)
    assert scanning.scan_newest(workspace, due, lambda _: archive(workspace))
    assert scanning.due_scans(workspace, Span(SPAN.end_ns - MINUTE_NS, SPAN.end_ns))
    scanning.scan_due(workspace)
    assert not scanning.due_scans(workspace)


def test_a_feed_from_long_before_the_cursor_is_processed(workspace):
    later = archive(workspace, Span(SPAN.start_ns, SPAN.start_ns + 5 * SECOND_NS), YEAR_NS)
    process_span(workspace, FamilyTracker(workspace), later)
    archive(workspace)
    arrivals = {each.channel: LastPacket(SPAN.end_ns, time.time_ns()) for each in SEGMENTS}
    with workspace.database.write() as connection:
        report_feeds(connection, {}, arrivals, time.time_ns())
    catch_up(workspace)
    assert triggered(workspace) == in_one_piece()
    assert catch_up(workspace) == []


def test_files_dated_in_the_future_do_not_blind_the_live_worker(workspace):
    first = Span(SPAN.start_ns, SPAN.start_ns + MINUTE_NS)
    misdated = archive(workspace, Span(SPAN.start_ns, SPAN.start_ns + 5 * SECOND_NS), 99 * YEAR_NS)
    for span in archive(workspace, first), misdated:
        process_span(workspace, FamilyTracker(workspace), span)
    assert workspace.progress().cursor_ns == first.end_ns
    stop = threading.Event()
    thread = threading.Thread(target=LiveDetector(workspace).run, args=(stop,))
    thread.start()
    try:
        wait_for(lambda: workspace.progress().idle)
        archive(workspace)
        wait_for(lambda: workspace.progress().cursor_ns >= SPAN.end_ns)
    finally:
        stop.set()
        thread.join()
    assert workspace.progress().cursor_ns == SPAN.end_ns
