import random

import pytest

from pillan.model.time import SECOND_NS
from pillan.runtime.watermark import Edge, Watermark, ceiling_ns
from pillan.store.feed_status import LastPacket

WAIT_S, PACKET_S = 10, 2


def readings(is_holding=lambda _: False, **ends_s):
    """Read once a second. Each station's function gives where its data ends at that second."""
    watermark, seen = Watermark(3, WAIT_S, is_holding), []
    for now_s in range(60):
        edges = {
            f"XX.{name}..HHZ": Edge(end(now_s) * SECOND_NS, PACKET_S)
            for name, end in ends_s.items()
        }
        until_ns, is_quiet = watermark.read(edges, now_s)
        seen.append((until_ns // SECOND_NS, is_quiet))
    return seen


def on_time(now_s):
    return now_s


def test_a_slow_station_is_waited_for():
    seen = readings(A=on_time, B=on_time, C=on_time, D=lambda now_s: now_s - 8)
    assert seen[30] == (22, False)


def test_a_dead_station_holds_the_network_for_the_wait_and_no_longer():
    seen = readings(A=on_time, B=on_time, C=on_time, D=lambda now_s: min(now_s, 20))
    assert seen[20 + WAIT_S][0] == 20
    assert seen[21 + WAIT_S + PACKET_S][0] == 21 + WAIT_S + PACKET_S


def test_a_clock_in_the_future_neither_advances_nor_stalls_the_network():
    seen = readings(A=on_time, B=on_time, C=on_time, D=lambda now_s: now_s + 3000)
    assert [until_s for until_s, _ in seen] == list(range(60))


def test_fewer_stations_than_the_quorum_still_move_the_time():
    def dead(now_s):
        return min(now_s, 5)

    assert readings(A=on_time, B=dead, C=dead)[-1][0] == 59


def test_a_quorum_whose_packets_are_held_back_is_waited_for_but_not_for_ever():
    seen = readings(lambda _: True, A=on_time, B=lambda _: 0, C=lambda _: 0)
    assert set(seen[:57]) == {(0, False)}
    assert readings(lambda _: True, A=lambda _: 0, B=lambda _: 0, C=lambda _: 0)[57] == (0, True)


def test_when_the_feed_ends_everything_is_read():
    seen = readings(**{name: lambda now_s, n=n: min(now_s, 20 + n) for n, name in enumerate("ABC")})
    assert seen[25] == (20, False)
    assert seen[-1] == (22, True)


@pytest.mark.parametrize("seed", range(40))
def test_the_time_keeps_up_with_the_living_and_passes_no_data(seed):
    dice = random.Random(seed)
    delays_s = {name: dice.randint(0, WAIT_S) for name in "ABCDEFGH"[: dice.randint(1, 8)]}
    # A death costs two waits at most: one for the quorum, and one for the dead station.
    deaths_s = {name: dice.choice([99, dice.randint(0, 20)]) for name in delays_s} | {"A": 99}
    ends = {n: lambda s, n=n: min(s - delays_s[n], deaths_s[n]) for n in delays_s}
    for now_s, (until_s, _) in enumerate(readings(**ends)):
        assert until_s <= max(end(now_s) for end in ends.values())
    assert until_s >= now_s - WAIT_S


def test_only_two_stations_or_the_only_one_lift_the_ceiling_above_the_wall_clock():
    def ceiling(*ends):
        return ceiling_ns({f"XX.{name}": LastPacket(end, 0) for name, end in ends}, 100)

    assert ceiling() == ceiling(("A..HHZ", 900), ("A..HHN", 900), ("B..HHZ", 90)) == 100
    assert ceiling(("A..HHZ", 900), ("B..HHZ", 300), ("C..HHZ", 90)) == 300
    assert ceiling(("A..HHZ", 900)) == 900
