from collections import Counter

import pytest

from pillan.formats.miniseed import read_header
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS
from pillan.seedlink.faults import Faults
from pillan.seedlink.server import ReplayServer
from tests.seedlink.parts import FAST, Talk, noise_tape


def replay(faults, speed=FAST, end="2200,1,1,0,0,0"):
    with (
        ReplayServer(noise_tape(), 0, speed=speed, faults=faults) as server,
        Talk(server.port) as talk,
    ):
        talk.start("STATION * *", f"TIME 2000,1,1,0,0,0 {end}")
        return [packet[8:] for packet in talk.packets_until_end()]


def lateness_s(records):
    """Return how far each record lies behind the newest one before it."""
    ends_ns = [read_header(record).end_ns for record in records]
    return [(max(ends_ns[: at + 1]) - end_ns) / SECOND_NS for at, end_ns in enumerate(ends_ns)]


@pytest.fixture(scope="module")
def clean():
    records = replay(Faults())
    assert max(lateness_s(records)) == 0
    return records


def test_drop_loses_about_its_share(clean):
    got = replay(Faults(drop=0.25))
    assert got == [record for record in clean if record in set(got)]
    assert len(got) / len(clean) == pytest.approx(0.75, abs=0.07)


def test_repeat_doubles_about_its_share(clean):
    got = replay(Faults(repeat=0.25))
    assert list(Counter(got)) == clean
    assert len(got) / len(clean) == pytest.approx(1.25, abs=0.07)


def test_delay_holds_packets_for_its_time_and_loses_none(clean):
    got = replay(Faults(delay=0.25, delay_s=40))
    assert sorted(got) == sorted(clean)
    assert 35 < max(lateness_s(got)) <= 40
    assert sum(late_s > 0 for late_s in lateness_s(got)) / len(got) == pytest.approx(0.25, abs=0.07)


def test_reorder_swaps_neighbours_within_a_channel(clean):
    got = replay(Faults(reorder=1))
    ordered, swapped = ([r for r in records if b"TWO" in r[:20]] for records in (clean, got))
    assert sorted(got) == sorted(clean)
    assert swapped[:4] == [ordered[at] for at in (1, 0, 3, 2)]


def test_a_window_waits_for_its_late_packets():
    end = "2020,3,1,23,59,0"
    late = replay(Faults(delay=0.5, delay_s=100, reorder=0.5), 500, end)
    assert sorted(late) == sorted(replay(Faults(), FAST, end))


def test_the_seed_decides_and_the_speed_does_not():
    shares = {"drop": 0.1, "delay": 0.1, "repeat": 0.1, "reorder": 0.1}
    first = replay(Faults(**shares, seed=1))
    assert replay(Faults(**shares, seed=1), speed=500) == first
    assert replay(Faults(**shares, seed=2)) != first


@pytest.mark.parametrize(
    ("options", "words"),
    [({"drop": 5}, "drop must be 0 to 1"), ({"delay_s": -1}, "delay"), ({"cut_after_s": 0}, "cut")],
)
def test_impossible_faults_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        Faults(**options)
