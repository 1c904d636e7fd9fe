"""Swarms and tremor, simulated from real records, through detection and the rules."""

import threading

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pillan.jobs.families.consolidation import consolidate
from pillan.jobs.templates.scanning import due_scans, scan_due
from pillan.model.time import SECOND_NS, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.repeats import repeats_in
from pillan.pipeline.worker import process_span
from pillan.runtime.scheduler.pools import JobPools, PolledJob
from pillan.runtime.scheduler.schedule import Schedule
from pillan.store import tables
from pillan.store.families import orphans
from pillan.store.tables import amplitudes as amplitude_tables
from tests.support.commands import wait_for
from tests.support.crisis import archive_crisis, detect_and_judge, minute_of
from tests.support.workspaces import stored_events, workspace_in


def crisis(folder, plan, **options):
    with workspace_in(folder) as workspace:
        span, onsets_s = archive_crisis(workspace, plan, **options)
        return onsets_s, *detect_and_judge(workspace, span)


@pytest.mark.parametrize(("ringing_s", "least", "event_class"), [(0, 0.85, "VT"), (2, 0.75, "LP")])
def test_a_swarm_too_dense_to_trigger_is_counted(tmp_path, ringing_s, least, event_class):
    with workspace_in(tmp_path) as workspace:
        span, onsets_s = archive_crisis(workspace, [("every5", 11)], ringing_s=ringing_s, seed=3)
        times_s, [alert] = detect_and_judge(workspace, span)
        rows = stored_events(workspace)
        assert detect_and_judge(workspace, span)[0].tolist() == times_s.tolist()
        with workspace.database.read() as connection:
            assert not connection.execute(tables.jobs_due.select().filter_by(job="repeats")).all()
    assert sum("trigger" in row["detected_by"] for row in rows) <= 3
    assert least * len(onsets_s) <= len(times_s) <= len(onsets_s)
    assert np.percentile(np.abs(times_s[:, None] - onsets_s).min(axis=1), 95) < 0.5
    assert np.mean([row["class"] == event_class for row in rows]) > 0.95
    assert minute_of(alert.critical_ns) <= 8


def precursor_then_swarm(workspace):
    """Lone events trigger 2 s early, and the swarm's template times them 1 s late."""
    plan = [("every40", 5), ("every6", 6)]
    span, onsets_s = archive_crisis(workspace, plan, ringing_s=2, gain=10)
    return span, lone(onsets_s)


def lone(times_s):
    return times_s[(times_s > 30) & (times_s < 300)].tolist()


def test_an_earthquake_that_triggers_on_its_precursor_is_listed_once(tmp_path):
    with workspace_in(tmp_path) as workspace:
        span, onsets_s = precursor_then_swarm(workspace)
        times_s, _ = detect_and_judge(workspace, span)
        assert detect_and_judge(workspace, span)[0].tolist() == times_s.tolist()
    assert lone(times_s) == pytest.approx([each - 2 for each in onsets_s], abs=0.5)


def test_an_orphan_takes_in_its_late_match_when_it_joins_a_family(tmp_path):
    with workspace_in(tmp_path, "[families]\nmin_correlation = 1") as workspace:
        span, onsets_s = precursor_then_swarm(workspace)
        assert len(lone(detect_and_judge(workspace, span)[0])) == 2 * len(onsets_s)

    def listed():
        times_ns = np.array([parse_time(row["time"]) for row in stored_events(workspace)])
        return len(lone((times_ns - span.start_ns) / SECOND_NS))

    with workspace_in(tmp_path) as workspace:
        tracker = FamilyTracker(workspace)
        with workspace.database.write(workspace.id) as connection:
            for orphan in orphans(connection, workspace.id, span)[:3]:
                tracker.assign(connection, orphan)
        assert listed() == 2 * len(onsets_s) - 3
        consolidate(workspace, tracker, span)
        assert listed() == len(onsets_s)


AFTER_S = np.arange(300) / 100
THUMP = 30 * np.exp(-AFTER_S / 0.4) * np.sin(12 * np.pi * AFTER_S)


def periodic(shape, period_s, stations, minutes):
    rows = np.zeros((8, 6000 * minutes))
    for at in range(0, rows.shape[1] - len(shape), round(100 * period_s)):
        rows[:stations, at : at + len(shape)] += shape
    return rows


@pytest.mark.parametrize(("shape", "stations"), [(THUMP, 1), (THUMP, 2), ([8], 8), ([-6] * 20, 8)])
def test_a_pump_or_a_periodic_glitch_is_no_swarm(tmp_path, shape, stations):
    with workspace_in(tmp_path) as workspace:
        interference = periodic(shape, 4.3, stations, 5)
        span, _ = archive_crisis(workspace, [("quiet", 5)], interference=interference)
        assert repeats_in(workspace, span) is None


def test_a_swarm_gets_a_template_beside_a_pump_while_the_archive_thread_is_busy(tmp_path):
    with workspace_in(tmp_path) as workspace, (pools := JobPools(None)).running():
        interference, stop = periodic(THUMP, 3.3, 1, 7), threading.Event()
        span, onsets_s = archive_crisis(workspace, [("every5", 7)], interference=interference)
        process_span(workspace, FamilyTracker(workspace), span)
        pools.add([PolledJob(stop.wait, 1, "other", "archive")])
        schedule = Schedule(stop, pools)
        schedule.add_jobs_of(workspace, lambda: True)
        (running := threading.Thread(target=schedule.run)).start()
        try:
            wait_for(lambda: due_scans(workspace))
        finally:
            stop.set()
            running.join()
        scan_due(workspace)
        assert 0.85 * len(onsets_s) <= len(stored_events(workspace)) <= len(onsets_s)


@pytest.mark.parametrize("kind", ["tremor", "harmonic"])
def test_tremor_lists_hardly_an_event_where_its_source_has_templates(tmp_path, kind):
    plan = [("every30", 5), (kind, 15)]
    onsets_s, times_s, [alert] = crisis(tmp_path, plan, ringing_s=3)
    assert np.sum(times_s < 300) == len(onsets_s)
    assert np.sum(times_s > 300) <= 5
    assert "tremor" in {cause.rule for cause in alert.causes}


def test_tremor_at_the_start_is_not_learnt_as_calm(tmp_path):
    with workspace_in(tmp_path, "[matching]\nenabled = false") as workspace:
        span, _ = archive_crisis(workspace, [("tremor", 85)], ringing_s=1)
        [alert] = detect_and_judge(workspace, span)[1]
        with workspace.database.read() as connection:
            raised = connection.execute(amplitude_tables.tremor_minutes.select()).all()
    assert (alert.rule, minute_of(alert.critical_ns)) == ("tremor", 14)
    assert "No quiet level is known" in alert.message
    assert [minute_of(row.time) for row in raised] == list(range(4, 85))


def test_tremor_that_clips_the_network_is_critical_at_a_small_multiple(tmp_path):
    _, _, [alert] = crisis(tmp_path, [("tremor", 12)], quiet_min=21, gain=5, rail=501)
    [cause] = alert.causes
    assert (alert.level, cause.clipping_stations >= 3) == ("critical", True)


@settings(max_examples=2, deadline=None)
@example(interval_s=11, gain=0.5, faster=12, stronger=1, ringing_s=2)
@given(
    interval_s=st.integers(6, 30),
    gain=st.sampled_from([0.1, 0.3, 1]),
    faster=st.sampled_from([1, 2, 4, 12]),
    stronger=st.sampled_from([1, 3, 30]),
    ringing_s=st.sampled_from([0, 2]),
)
def test_a_faster_or_stronger_swarm_never_gives_a_lower_level(
    tmp_path_factory, interval_s, gain, faster, stronger, ringing_s
):
    def rank(interval_s, gain):
        plan, folder = [(f"every{interval_s}", 15)], tmp_path_factory.mktemp("swarm")
        alerts = crisis(folder, plan, gain=gain, ringing_s=ringing_s, rail=3583)[2]
        return max((each.level.rank for each in alerts if each.rule != "station"), default=0)

    assert rank(interval_s / faster, gain * stronger) >= rank(interval_s, gain)
