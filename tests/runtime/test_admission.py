"""Wrong clocks against a real archive, with the service's own clocks in the test's hands."""

import random
from dataclasses import replace

import numpy as np
import pytest

from pillan.formats.waveforms import read_segments
from pillan.model.segment import Segment
from pillan.model.spans import Span, subtract
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS
from pillan.runtime.admission import Admission, ClockFindings
from pillan.runtime.watermark import ceiling_ns
from pillan.settings.project import Volcano, VolcanoSettings
from pillan.store.archive import Archive
from pillan.store.feed_status import LastPacket
from tests.support.wrong_clocks import NOW_NS, FakeClock, Mishap, holds, in_packets

CHANNELS = [f"XX.S{number}..BHZ" for number in range(5)]
LENGTH_S, RATE_HZ, YEAR_S = 400, 10, 365 * 86_400
OFFSETS_S = [90, 600, 3000, 20 * 3600, 20 * YEAR_S]
PAST_NS = NOW_NS - 22 * YEAR_S * SECOND_NS


def ground(start_ns, length_s=LENGTH_S, seed=0):
    counts = np.random.default_rng(seed).integers(-999, 999, (len(CHANNELS), length_s * RATE_HZ))
    return [Segment(c, start_ns, RATE_HZ, own) for c, own in zip(CHANNELS, counts, strict=True)]


class Feed:
    def __init__(self, folder, speed=1):
        self.archive, self.fake, self.speed = Archive(folder), FakeClock(), speed
        self.arrivals, self.findings, self.at_s, self.highest_lead_ns = {}, ClockFindings(), 0, 0
        self.restart()

    def restart(self):
        def note(channel, end_ns):
            self.arrivals[channel] = LastPacket(end_ns, self.fake.wall_ns)

        volcanoes = [Volcano("test", VolcanoSettings(name="Test"))]
        self.admission = Admission(self.archive, volcanoes, self.fake.clock, note)
        ongoing = [each for each in self.findings.faults.values() if each.is_ongoing]
        self.admission.restore(dict(self.arrivals), ongoing)

    def wait(self, seconds):
        """Let that much real time pass."""
        for step_s in [1] * int(seconds) + [seconds % 1]:
            before_s = self.fake.steady_ns // SECOND_NS
            self.fake.wait(round(step_s * SECOND_NS))
            if self.fake.steady_ns // SECOND_NS > before_s:
                self.findings.update(self.admission.review())
                lead_ns = ceiling_ns(self.arrivals, self.fake.wall_ns) - self.fake.wall_ns
                self.highest_lead_ns = max(self.highest_lead_ns, lead_ns)

    def play(self, packets):
        for at_s, _, dated in packets:
            self.wait(max(at_s - self.at_s, 0) / self.speed)
            self.at_s = max(at_s, self.at_s)
            self.admission.offer(dated)
        self.findings.update(self.admission.review())

    @property
    def aside(self):
        return [Archive(each) for each in (self.archive.root / ".misdated").glob("*")]

    def archived_outside(self, span):
        days = [Span(each, each + DAY_NS) for each in self.archive.days()]
        held = (each for day in days for c in CHANNELS for each in self.archive.spans(c, day))
        return subtract(held, [span])


def packets_of(mishap, start_ns=NOW_NS):
    return mishap.sent(list(in_packets(ground(start_ns), 8)), start_ns)


def any_mishap(dice, lengths_s):
    from_s, for_s = dice.uniform(40, 80), dice.choice(lengths_s)
    return Mishap(
        dice.randint(1, len(CHANNELS)),
        dice.choice([-1, 1]) * dice.choice(OFFSETS_S),
        from_s,
        for_s,
        dice.choice([from_s - 10, from_s + 10, from_s + for_s]),
        dice.choice([0, 25, 110]),
    )


def assert_sorted_out(feed, packets, start_ns):
    for _, true, dated in packets:
        if dated is true:
            assert holds(feed.archive, true)
        else:
            assert any(holds(each, dated) for each in feed.aside)
            assert not feed.archive.contradicts(true)
    assert not feed.archived_outside(Span(start_ns, start_ns + LENGTH_S * SECOND_NS))


@pytest.mark.parametrize("seed", [*range(12), 349])  # the last is re-dated amid a burst
def test_a_live_feed_keeps_every_true_sample_and_no_other(tmp_path, seed):
    dice, feed = random.Random(seed), Feed(tmp_path)
    mishap = any_mishap(dice, [16, 30, 200, LENGTH_S])
    packets = packets_of(mishap)
    restart_at = dice.choice([len(packets), dice.randrange(20, len(packets) // 2)])
    feed.play(packets[:restart_at])
    feed.restart()
    # A server that resumes by time sends again whatever is dated after that time.
    since_ns = packets[restart_at - dice.choice([1, 15])][1].end_ns
    feed.play([each for each in packets[:restart_at] if each[2].end_ns > since_ns])
    feed.play(packets[restart_at:])
    assert_sorted_out(feed, packets, NOW_NS)
    assert feed.highest_lead_ns == 0
    assert {key for key, _ in feed.findings.faults} == set(CHANNELS[: mishap.stations])
    # However many clocks stay wrong, enough stations reach the end to detect with.
    last = {true.channel: true for _, true, _ in packets}
    assert sum(holds(feed.archive, each) for each in last.values()) >= 4


@pytest.mark.parametrize("seed", range(6))
def test_a_replay_keeps_every_true_sample_and_no_other(tmp_path, seed):
    dice = random.Random(seed)
    start_ns, speed = dice.choice([(PAST_NS, 1), (PAST_NS, 50), (NOW_NS, 50)])
    packets = packets_of(any_mishap(dice, [16, 30, 200]), start_ns)
    (feed := Feed(tmp_path, speed)).play(packets)
    feed.wait(60)
    assert_sorted_out(feed, packets, start_ns)


# In the last five, a late packet or a step of the clock comes while a replay's gap is in doubt.
@pytest.mark.parametrize("seed", [*range(6), 38, 99, 103, 116, 272])
def test_gaps_late_packets_and_a_stepped_system_clock_blame_no_station(tmp_path, seed):
    dice = random.Random(seed)
    start_ns, speed = dice.choice([(NOW_NS, 1), (NOW_NS, 1), (PAST_NS, 200), (NOW_NS, 200)])
    gap_s, dark = dice.uniform(60, 200), CHANNELS[: dice.choice([1, 3, 5])]
    packets = [
        (at_s + dice.choice([0] * 8 + [15, 100 * (at_s > 20)]), true, dated)
        for at_s, true, dated in packets_of(Mishap(), start_ns)
        if true.channel not in dark or not 0 < at_s - gap_s < 100
    ]
    packets.sort(key=lambda each: each[0])
    feed, step_at = Feed(tmp_path, speed), dice.randrange(30, len(packets))
    feed.play(packets[:step_at])
    feed.fake.wall_ns += dice.choice([-1, 1]) * dice.choice(OFFSETS_S) * SECOND_NS
    feed.play(packets[step_at:])
    feed.wait(60)
    assert all(holds(feed.archive, true) for _, true, _ in packets)
    assert not feed.findings.faults


@pytest.mark.parametrize("restart_at", [0, 60])
def test_a_system_clock_that_is_behind_at_the_start_is_outvoted(tmp_path, restart_at):
    feed, packets = Feed(tmp_path), packets_of(Mishap())[:120]
    feed.play(packets[:restart_at])
    feed.fake.wall_ns -= HOUR_NS
    feed.restart()
    feed.play(packets[restart_at:])
    assert all(holds(feed.archive, true) for _, true, _ in packets)
    assert ceiling_ns(feed.arrivals, feed.fake.wall_ns) >= packets[-5][1].end_ns


def test_samples_that_a_slow_system_clock_got_redated_are_archived_once_it_is_set(tmp_path):
    feed, packets = Feed(tmp_path), packets_of(Mishap(), NOW_NS + HOUR_NS)[:90]
    feed.play(packets_of(Mishap())[:30])
    later = [(at_s + feed.at_s, *rest) for at_s, *rest in packets]
    missed_ns = HOUR_NS - round(feed.at_s * SECOND_NS)  # as if it had stood still in a power cut
    feed.play(later[:40])
    assert [each.is_redated for each in feed.findings.faults.values()] == [True] * len(CHANNELS)
    feed.fake.wall_ns += missed_ns
    feed.play(later[40:])
    assert all(holds(feed.archive, true) for _, true, _ in packets)


def test_true_samples_take_the_place_of_those_archived_before_their_time(tmp_path):
    feed, packets = Feed(tmp_path), packets_of(Mishap())[:100]
    early = ground(NOW_NS + 90 * SECOND_NS, 30, seed=1)[0]
    feed.archive.add(early)
    elsewhere = Archive(tmp_path)
    assert holds(elsewhere, early)
    feed.play(packets)
    assert all(holds(elsewhere, true) for _, true, _ in packets)
    assert holds(feed.aside[0], early)
    assert feed.findings.evicted == [(early.channel, Span(early.start_ns, early.end_ns))]


def test_samples_that_wrong_clocks_give_one_time_are_all_kept(tmp_path):
    feed, boots = Feed(tmp_path), [ground(0, 8, seed)[0] for seed in (1, 2)]
    packets = packets_of(Mishap())
    feed.play([*packets[:20], (0, None, boots[0]), *packets[20:40], (0, None, boots[1])])
    assert [sum(holds(tree, each) for tree in feed.aside) for each in boots] == [1, 1]
    assert feed.archive.days()[0] > 0


def test_a_network_that_comes_back_with_one_wrong_clock_is_dated_by_arrival(tmp_path):
    feed = Feed(tmp_path)
    feed.play(packets_of(Mishap())[:30])
    later_ns = NOW_NS + 600 * SECOND_NS
    packets = packets_of(Mishap(5, -20 * YEAR_S, 0, LENGTH_S), later_ns)[:60]
    feed.play([(at_s + 600, *rest) for at_s, *rest in packets])
    assert all(holds(feed.archive, true) for _, true, _ in packets)


def test_time_stamps_that_tear_by_a_few_samples_cost_no_packet(tmp_path):
    feed, packets = Feed(tmp_path), packets_of(Mishap())[:100]
    tear_ns = 5 * SECOND_NS // RATE_HZ
    torn = [(at, None, replace(e, start_ns=e.start_ns - tear_ns)) for at, e, _ in packets[50:]]
    feed.play([*packets[:10], *packets[15:50], *torn, *packets[10:15]])
    assert all(holds(feed.archive, true) for _, true, _ in packets[:50])
    assert all(holds(feed.archive, each) for _, _, each in torn[5:])
    assert (feed.findings, feed.aside) == (ClockFindings(), [])


def test_a_replay_that_resumes_past_the_last_report_is_not_doubted(tmp_path):
    feed, packets = Feed(tmp_path, speed=100), packets_of(Mishap(), PAST_NS)
    feed.play(packets[:20])
    reported = dict(feed.arrivals)
    feed.play(packets[20:200])
    feed.arrivals = reported
    feed.restart()
    feed.play(packets[199:])
    assert not feed.aside
    assert_sorted_out(feed, packets, PAST_NS)


def old_packets(start_ns, at_s, speed):
    packets = Mishap().sent(list(in_packets(ground(start_ns, 120, seed=1), 8)), start_ns)
    return [(at_s + own_s / speed, true, dated) for own_s, true, dated in packets]


@pytest.mark.parametrize("speed", [1.5, 8])
def test_a_backlog_that_comes_after_the_newest_packets_keeps_its_dates(tmp_path, speed):
    feed, live = Feed(tmp_path), packets_of(Mishap())
    backlog = old_packets(NOW_NS - 2 * HOUR_NS, live[29][0], speed)
    feed.play([*live[:30], *backlog])
    assert all(holds(feed.archive, true) for _, true, _ in backlog)
    feed.play(live[30:])
    assert all(holds(feed.archive, true) for _, true, _ in live)
    assert not any(each.is_ongoing for each in feed.findings.faults.values())


@pytest.mark.parametrize("is_new_connection", [True, False])
@pytest.mark.parametrize("start_ns", [PAST_NS, NOW_NS - 2 * HOUR_NS])
def test_a_fast_rehearsal_is_not_taken_for_the_present(tmp_path, start_ns, is_new_connection):
    feed, live = Feed(tmp_path), packets_of(Mishap())[:30]
    feed.play(live)
    if is_new_connection:
        feed.admission.note_disconnection()
    rehearsal = old_packets(start_ns, live[-1][0], speed=4)
    feed.play(rehearsal)
    after = Span(live[-1][1].end_ns, NOW_NS + HOUR_NS)
    assert not any(feed.archive.spans(each, after) for each in CHANNELS)
    assert all(holds(feed.archive, true) for _, true, _ in rehearsal)


@pytest.mark.parametrize("speed", [1.5, 8])
def test_a_rehearsal_long_after_live_data_keeps_its_dates(tmp_path, speed):
    feed = Feed(tmp_path)
    feed.play(packets_of(Mishap())[:30])
    feed.fake.wait(DAY_NS)
    feed.restart()
    rehearsal = [(feed.at_s + at_s / speed, *rest) for at_s, *rest in packets_of(Mishap(), PAST_NS)]
    feed.play(rehearsal)
    feed.wait(130)
    assert all(holds(feed.archive, true) for _, true, _ in rehearsal)
    assert not feed.archived_outside(Span(PAST_NS, NOW_NS + 60 * SECOND_NS))


@pytest.mark.parametrize("start_ns", [PAST_NS, NOW_NS - 2 * HOUR_NS])
def test_a_rehearsal_that_passes_for_wrong_clocks_gives_way_to_true_samples(tmp_path, start_ns):
    """At real speed, nothing tells it from clocks that all fell behind as the connection broke."""
    feed, live = Feed(tmp_path), packets_of(Mishap())
    feed.play(live[:30])
    feed.admission.note_disconnection()
    feed.play(rehearsal := old_packets(start_ns, live[29][0], speed=1))
    assert all(each.is_redated for each in feed.findings.faults.values())
    assert all(feed.archive.contradicts(true) for _, true, _ in live[30:90])
    feed.admission.note_disconnection()
    feed.play(live[30:])
    assert all(holds(feed.archive, true) for _, true, _ in live)
    assert all(holds(feed.aside[0], true) for _, true, _ in rehearsal)


def test_a_wrong_clock_is_left_out_while_another_feed_has_enough_stations(tmp_path):
    feed = Feed(tmp_path)
    for each in ground(NOW_NS)[1:]:
        feed.archive.add(each)
    packets = packets_of(Mishap(1, 20 * 3600, 60, LENGTH_S))
    feed.play([each for each in packets if each[1].channel == CHANNELS[0]])
    assert [(e.is_ongoing, e.is_redated) for e in feed.findings.faults.values()] == [(True, False)]


def test_a_clock_that_stands_still_does_not_grow_a_tree_for_each_packet(tmp_path):
    archive, stuck = Archive(tmp_path), [ground(0, 8, seed)[0] for seed in range(30)]
    for each in stuck:
        archive.set_aside(each)
    files = [each for each in (tmp_path / ".misdated").rglob("*") if each.is_file()]
    kept = [each.samples.tolist() for path in files for each in read_segments(path, pytest.fail)]
    assert len(files) < 10
    assert sorted(kept) == sorted(each.samples.tolist() for each in stuck)


def test_a_gap_fill_that_lies_back_by_the_length_of_its_gap_evicts_nothing(tmp_path):
    packets = [each for each in packets_of(Mishap()) if each[1].channel == CHANNELS[0]]
    feed, fill = Feed(tmp_path), (0, *packets[15][1:])
    feed.play(sent := [*packets[:5], *packets[25:35], fill, *packets[35:]])
    assert all(holds(feed.archive, true) for _, true, _ in sent)
    assert feed.findings == ClockFindings()
