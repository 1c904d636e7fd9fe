"""The live service over real sockets, on the simulated Llaima."""

import signal

import pytest

from pillan.model.time import MINUTE_NS, SECOND_NS, format_time, parse_time
from pillan.seedlink.faults import Faults
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedReplaySource
from tests.support.commands import wait_for
from tests.support.live import HeldTape, triggered
from tests.support.ports import free_port
from tests.support.simulated import SPAN, VOLCANO, processed_copy

TAPE = SimulatedReplaySource(VOLCANO, *SPAN)


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    return processed_copy(tmp_path_factory.mktemp("files"))


def test_files_give_the_simulation_s_answers(from_files):
    events, truth = from_files.rows("events"), VOLCANO.events(SPAN)
    families = set()
    for event in events:
        time_ns = parse_time(event["time"])
        real = min(truth, key=lambda each: abs(each.time_ns - time_ns))
        assert abs(real.time_ns - time_ns) < 2 * SECOND_NS
        assert event["class"] in (real.event_class, "unknown")
        families |= {(real.family, event["family"])} if event["family"] else set()
    assert len(events) >= 0.9 * len(truth)
    assert len(families) == len({real for real, _ in families}) == 2


def test_separate_roles_with_two_bad_feeds_give_the_same_events(from_files, pillan):
    faults = Faults(delay=0.05, repeat=0.1, reorder=0.1, cut_after_s=2)
    with (
        ReplayServer(TAPE, 0, speed=200, faults=faults) as one,
        ReplayServer(TAPE, 0, speed=150) as other,
    ):
        feeds = [f"--seedlink=127.0.0.1:{each.port}" for each in (one, other)]
        # However long detection takes after the tape's end, no channel falls silent meanwhile.
        pillan.set(seedlink__wait_s=1, seedlink__timeout_s=600)("init", "--name", "Llaima", *feeds)
        with (
            pillan.start("run", "--role", "detect,jobs") as worker,
            pillan.start("run", "--role", "ingest") as ingest,
        ):
            wait_for(lambda: triggered(pillan) == triggered(from_files))
            assert {row["state"] for row in pillan.rows("channels")} == {"ok"}
            assert [each.stop(signal.SIGTERM) for each in (worker, ingest)] == [0, 0]


def test_a_killed_service_takes_the_feed_up_where_it_was(from_files, pillan):
    tape = HeldTape(SPAN.start_ns + 15 * MINUTE_NS)
    with ReplayServer(tape, 0, speed=100) as feed, tape:
        pillan.set(seedlink__wait_s=1)(
            "init", "--name", "Llaima", f"--seedlink=127.0.0.1:{feed.port}"
        )
        with pillan.start("run", "--port", 0) as service:
            wait_for(lambda: triggered(pillan))
            service.stop(signal.SIGKILL)
        tape.release()
        early = pillan.rows("events", "--detected-by", "trigger")
        assert len(early) < len(triggered(from_files))
        assert feed.finished.wait(60)
        with pillan.start("run", "--port", 0):
            wait_for(lambda: triggered(pillan) == triggered(from_files))
    late = pillan.rows("events", "--detected-by", "trigger")
    assert [row["id"] for row in late[: len(early)]] == [row["id"] for row in early]


def test_an_unreachable_feed_is_shown_and_tried_until_it_answers(pillan):
    port = free_port()
    pillan("init", "--name", "Llaima", "--seedlink", f"127.0.0.1:{port}")
    with pillan.start("run", "--port", 0):
        (row,) = wait_for(lambda: [r for r in pillan.rows("channels") if r["state"] != "waiting"])
        assert row["state"] == "unreachable"
        assert f"127.0.0.1:{port}" in row["detail"]
        with ReplayServer(TAPE, port, speed=20):
            wait_for(lambda: [row["state"] for row in pillan.rows("channels")] == ["ok"] * 8)


def test_volcanoes_share_stations_and_keep_their_own_settings(from_files, pillan):
    def volcano(name, codes):
        stations = ", ".join(f'{{ id = "XX.{code}" }}' for code in codes.split())
        return f'[volcanoes.{name}]\nname = "{name}"\nstations = [{stations}]\n'

    text = volcano("whole", "AGU CON CRU MO2 LAJ LAV LLA PIC") + volcano("pair", "AGU PIC")
    (pillan.folder / "pillan.toml").write_text(text + "trigger.min_stations = 2\n")
    pillan("process", from_files.folder / "files")
    assert triggered(pillan, "--volcano", "whole") == triggered(from_files)
    assert {row["stations"] for row in pillan.rows("events", "--volcano", "pair")} == {2}


def test_the_picker_s_events_are_counted_apart(from_files, pillan):
    pillan.set(lp_picker__station="PIC", lp_picker__min_ratio=5, trigger__min_stations=9)
    pillan("init", "--name", "Llaima")
    assert "single-station LP events" in pillan("process", from_files.folder / "files").stdout
    assert pillan.rows("events") == []
    lp_times = [
        format_time(each.time_ns) for each in VOLCANO.events(SPAN) if each.family is not None
    ]
    picks = pillan.rows("events", "--detected-by", "lp_picker")
    assert len(picks) >= 3
    for pick in picks:
        assert min(abs(parse_time(pick["time"]) - parse_time(t)) for t in lp_times) < 3 * SECOND_NS


def test_new_settings_replace_the_old_results(from_files, pillan):
    pillan.set(trigger__on=9)("init", "--name", "Llaima")
    pillan("process", from_files.folder / "files")
    assert len(triggered(pillan)) < len(triggered(from_files))
    pillan.set(trigger__on=3.5)("process", from_files.folder / "files")
    assert triggered(pillan) == triggered(from_files)
