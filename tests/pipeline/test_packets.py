"""The pipeline's results do not depend on how the data arrives, or on where it is started."""

import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.formats.miniseed import decode, encode
from pillan.jobs.backlog import process_late_data
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.traces import LOOK_AHEAD_NS
from pillan.pipeline.worker import Worker, process_span
from pillan.runtime.watermark import Edge, Watermark
from pillan.simulate.llaima import STATIONS
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from tests.support.workspaces import stored_events, workspace_in

START_NS = parse_time("2020-02-29T23:57:00")
SPAN = Span(START_NS, START_NS + 6 * MINUTE_NS)
SCENARIO = Scenario(families=2, lp_per_hour=90, vt_per_hour=30, median_strength=10, gaps=False)
SEGMENTS = SimulatedVolcano(STATIONS[:4], seed=3, scenario=SCENARIO).segments(SPAN)


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, workspace_in(Path(folder)) as workspace:
        yield workspace


def triggered(workspace):
    rows = (row for row in stored_events(workspace) if "trigger" in row["detected_by"])
    return [(row["time"], row["class"], row["frequency_index"], row["stations"]) for row in rows]


@cache
def in_one_piece():
    with scratch() as workspace:
        for segment in SEGMENTS:
            workspace.archive.add(segment)
        process_span(workspace, FamilyTracker(workspace), SPAN)
        assert len(triggered(workspace)) >= 8
        return triggered(workspace)


def packets(random, longest, late_s):
    """Cut the channels anywhere, repeat some packets, and let each come up to `late_s` late."""
    cut = []
    for segment in SEGMENTS:
        first = 0
        while first < len(segment.samples):
            stop = first + random.randint(longest // 4, longest)
            cut += [segment.part(first, stop)] * random.choice([1, 1, 1, 2])
            first = stop
    timed = [(each.end_ns / SECOND_NS + random.uniform(0, late_s), each) for each in cut]
    return sorted(timed, key=lambda entry: entry[0])


@settings(max_examples=8)
@given(st.randoms(use_true_random=True), st.integers(100, 3000), st.sampled_from([0, 8, 45, 400]))
def test_packet_size_and_order_do_not_change_the_triggered_events(random, longest, late_s):
    with scratch() as workspace:
        tracker = FamilyTracker(workspace)
        worker, watermark = Worker(workspace, tracker, START_NS, live=True), Watermark(3, 10.0)
        edges = {segment.channel: Edge() for segment in SEGMENTS}
        for now_s, packet in packets(random, longest, late_s):
            for record in encode(packet):
                workspace.archive.add(decode(record), record)
            end_ns = max(packet.end_ns, edges[packet.channel].end_ns)
            edges[packet.channel] = Edge(end_ns, longest / 100)
            until_ns = watermark.read(edges, now_s).until_ns
            while worker.step(until_ns - LOOK_AHEAD_NS):
                pass
        worker.finish(SPAN.end_ns)
        process_late_data(workspace, tracker, SPAN.end_ns, lambda _: None)
        assert triggered(workspace) == in_one_piece()


@settings(max_examples=6)
@given(st.lists(st.integers(1, 359), min_size=1, max_size=4))
def test_a_worker_that_is_dropped_and_started_at_the_cursor_loses_and_repeats_nothing(stops_s):
    with scratch() as workspace:
        for segment in SEGMENTS:
            workspace.archive.add(segment)
        for stop_s in [*sorted(stops_s), 400]:
            start_ns = workspace.progress().cursor_ns or START_NS
            worker = Worker(workspace, FamilyTracker(workspace), start_ns, live=True)
            while worker.step(START_NS + stop_s * SECOND_NS):
                pass
        assert triggered(workspace) == in_one_piece()


@pytest.mark.parametrize("after_onset_s", [-1, 0.5, 2, 6])
@pytest.mark.parametrize("order", [1, -1])
def test_files_that_meet_inside_an_event_give_it_once_in_either_order(after_onset_s, order):
    seam_ns = parse_time(in_one_piece()[4][0]) + round(after_onset_s * SECOND_NS)
    with scratch() as workspace:
        for half in [Span(START_NS, seam_ns), Span(seam_ns, SPAN.end_ns)][::order]:
            for segment in SEGMENTS:
                workspace.archive.add(segment.between(*half))
            process_late_data(workspace, FamilyTracker(workspace), SPAN.end_ns, lambda _: None)
        assert triggered(workspace) == in_one_piece()
