"""Wrong clocks through the live detector, and through a real connection and the whole service."""

import time

import pytest

from pillan.alerts.state import State
from pillan.model.health import ClockFault
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, SECOND_NS, floor_to, format_time, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import process_span
from pillan.runtime.cursor_rewind import rewind_if_leapt
from pillan.seedlink.server import ReplayServer
from pillan.simulate.llaima import STATIONS
from pillan.simulate.tape import SimulatedReplaySource
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store.archive import Archive
from pillan.store.clock_faults import store_clock_faults
from pillan.store.feed_status import LastPacket, report_feeds
from pillan.store.progress import set_cursor, set_idle
from pillan.store.rule_states import write_rule_state
from tests.jobs.test_backlog import archive
from tests.pipeline.test_packets import SEGMENTS, SPAN
from tests.support.clock_drill import Case, Onset, read_times
from tests.support.commands import wait_for
from tests.support.needs import shared
from tests.support.serving import served
from tests.support.workspaces import stored_events, workspace_in
from tests.support.wrong_clocks import MisdatingLink, Mishap, holds

SWARM = Scenario(1, 500, 0, median_strength=20, strength_spread=1.2, gaps=False)
VOLCANO = SimulatedVolcano(STATIONS[:5], seed=4, scenario=SWARM)
LENGTH_NS, LEAP_NS = 5 * MINUTE_NS, 20 * HOUR_NS


def test_a_leapt_cursor_comes_back_and_a_swarm_alerts_despite_wrong_clocks(pillan):
    """The feed's backlog ends at the present, and three of its clocks leap again on the way."""
    start_ns = floor_to(time.time_ns(), SECOND_NS) - LENGTH_NS
    tape = SimulatedReplaySource(VOLCANO, start_ns, start_ns + LENGTH_NS)
    feed = ReplayServer(tape, 0, backlog_s=LENGTH_NS / SECOND_NS)
    link = MisdatingLink(feed, Mishap(3, LEAP_NS // SECOND_NS, from_s=60, for_s=30))
    pillan.set(seedlink__wait_s=1)("init", "--name", "Llaima", f"--seedlink=127.0.0.1:{feed.port}")
    with pillan.database() as database, database.write("llaima") as connection:
        set_cursor(connection, "llaima", start_ns + LEAP_NS)
        write_rule_state(connection, "llaima", live=State.starting(start_ns + LEAP_NS).to_json())
    with pillan.start("run", "--port", 0) as service:
        service.said("detecting")
        with feed:
            [alert] = wait_for(lambda: pillan.rows("alerts"))
            wait_for(lambda: service.get("readyz").is_success)
            assert parse_time(service.data_time()) <= time.time_ns()
            details = [row["detail"] or "" for row in pillan.rows("channels")]
        assert service.output.count("a clock is 20 h ahead") == 3
    assert alert["rule"].endswith("-rate")
    assert not alert["historical"]
    assert [each.startswith("clock 20 h ahead from") for each in details] == [True] * 3 + [
        False
    ] * 2
    stored = Archive(pillan.project.settings.archive.path)
    assert all(holds(stored, each) for each in link.true)
    assert stored.days()[-1] <= time.time_ns()


@pytest.mark.parametrize(
    ("case", "longest_wait_s"),
    [
        (Case(Onset.LIVE, 6, 90), 25),
        (Case(Onset.RECONNECT, 8, -3600, for_s=50), 45),
        (Case(Onset.OUTAGE, 6, -20 * 365 * 86_400), 45),
        (Case(Onset.FIRST, 1, -20 * 3600), 30),
        (Case(Onset.FIRST, 6, 3600), 25),
        (Case(Onset.FIRST, 8, 20 * 3600, for_s=50), 60),
    ],
    ids=str,
)
def test_detection_reads_each_second_soon_and_from_enough_stations(tmp_path, case, longest_wait_s):
    outcome = read_times(tmp_path, case, watch_s=100)
    seconds = range(case.watched_s, case.watched_s + 80)
    assert max(outcome.read_s[each] - each for each in seconds) <= longest_wait_s
    assert outcome.lost == 0


def test_a_cursor_is_taken_back_only_if_it_is_proven_false(tmp_path):
    def rewind(wall_ns):
        arrivals = {each.channel: LastPacket(fed.end_ns, wall_ns) for each in SEGMENTS}
        return rewind_if_leapt(workspace, arrivals, leapt.end_ns, wall_ns)

    with workspace_in(tmp_path) as workspace:
        fed = archive(workspace, Span(SPAN.start_ns, SPAN.start_ns + MINUTE_NS))
        leapt = archive(workspace, shift_ns=LEAP_NS)
        process_span(workspace, FamilyTracker(workspace), leapt)
        assert rewind(leapt.end_ns + HOUR_NS) is None  # the feed may be filling a gap
        assert stored_events(workspace)
        assert rewind(fed.end_ns) == workspace.progress().cursor_ns <= fed.end_ns
        assert (stored_events(workspace), workspace.archived(leapt)) == ([], {})
        assert Archive(workspace.archive.root / ".misdated/1").channels(leapt)


def test_readiness_and_the_listing_tell_of_clocks_that_blind_detection(pillan, database_url):
    def readiness(*faults):
        now_ns = time.time_ns()
        with pillan.database() as database, database.write() as connection:
            arrivals = dict.fromkeys(VOLCANO.channels(), LastPacket(now_ns, now_ns))
            report_feeds(connection, {}, arrivals, now_ns)
            store_clock_faults(connection, faults)
        return web.get(web.base_url.join("/readyz")).json().get("detail")

    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    span = Span(time.time_ns() - MINUTE_NS, time.time_ns())
    faults = [ClockFault(each, span, -90 * SECOND_NS, True) for each in VOLCANO.channels()[:3]]
    with served(pillan) as web:
        assert readiness(*faults[:2]) is None
        assert "blind: the clocks of XX.AGU, XX.CON and XX.CRU are wrong" in readiness(*faults)
        row = pillan.rows("channels")[0]
        assert (row["faults"], row["in_detection"], row["clock_offset_s"]) == (
            ["clock"],
            False,
            -90,
        )
        assert row["detail"].startswith(f"clock 90 s behind since {format_time(span.start_ns)}")
        assert readiness(*(each._replace(is_redated=True) for each in faults)) is None
        with pillan.database() as database, database.write("llaima") as connection:
            set_cursor(connection, "llaima", time.time_ns() + LEAP_NS)
            set_idle(connection, "llaima", True)
        assert "blind: it is 20 h ahead of the feed" in readiness()


def test_a_record_dated_in_the_future_hides_no_channel(pillan):
    folder = shared("../cases/future-record-hides-channels")
    pillan("init", "--name", "Toy")
    said = pillan("process", folder).stderr
    assert "XX.EEE..HHZ that are dated in the future" in " ".join(said.split())
    rows = pillan.rows("channels")
    assert [row["faults"] for row in rows] == [[], [], [], [], ["clock"]]
    assert [(row["in_detection"], row["availability"]) for row in rows] == [(True, 1)] * 5
    assert len(pillan.rows("events")) == 7
    assert "dated in the future" in pillan.refusal("process", folder / "stray.mseed")
