"""Faults that observatories report, planted in real and simulated files."""

import os
import time

import numpy as np
import obspy
import pytest

from pillan.model.time import SECOND_NS, parse_time
from pillan.simulate.tape import write_miniseed
from pillan.views.events.queries import event_detail
from tests.support.commands import Pillan
from tests.support.needs import shared
from tests.support.simulated import SPAN, VOLCANO

MIDDLE = obspy.UTCDateTime(ns=(SPAN.start_ns + SPAN.end_ns) // 2) + 100


def times_s(rows):
    return np.array([parse_time(row["time"]) / SECOND_NS for row in rows])


def distance_s(these_s, those_s):
    return np.abs(np.subtract.outer(these_s, those_s)).min(axis=1)


def events_from(pillan, traces):
    (pillan.folder / "files").mkdir()
    for number, trace in enumerate(traces):
        trace.stats.pop("mseed", None)
        trace.write(pillan.folder / f"files/{number}.mseed", format="MSEED")
    pillan("init", "--name", "Damaged")
    pillan("process", "files")
    return pillan.rows("events", "--class", "all")


def spike(samples, at):
    samples[at] += 30_000


def burst(samples, at):
    samples[at : at + 8] += 20_000 * np.array([1, -1] * 4, np.int32)


def step(samples, at):
    samples[at:] += 5_000


def zeros(samples, at):
    samples[at : at + 2_000] = 0


def flat(samples, at):
    samples[at : at + 2_000] = samples[at]


def gap(samples, at):
    samples[at : at + 2_000] = np.ma.masked


def test_damage_at_st_helens_invents_no_event_and_spares_the_rest(tmp_path):
    stream = obspy.read(shared("sthelens-2004/waveforms") / "*").merge(fill_value="interpolate")
    stream.sort()  # `merge` orders by memory address, and the seed must decide what is damaged
    start = stream[0].stats.starttime
    stream.trim(start, start + 3600)
    clean = events_from(Pillan(tmp_path / "clean"), stream.copy())
    random, damage_s = np.random.default_rng(4), np.arange(36) * 95 + 150.0
    harmed = {trace.id: [] for trace in stream}
    for trace in stream:
        trace.data = np.ma.masked_array(trace.data)
    for number, at_s in enumerate(damage_s):
        harm = (spike, burst, step, zeros, flat, gap)[number % 6]
        for index in random.permutation(8)[: (1, 4, 8)[number // 6 % 3]]:
            harm(stream[int(index)].data, round(at_s * 100))
            harmed[stream[int(index)].id].append((at_s, at_s + (0.1 if number % 6 < 3 else 20)))
    damaged = events_from(Pillan(tmp_path / "damaged"), stream.split())

    clean_s, damaged_s = times_s(clean), times_s(damaged)
    middles_s = start.timestamp + damage_s + 10
    is_triggered = np.array(["trigger" in row["detected_by"] for row in damaged])
    assert distance_s(damaged_s[is_triggered], clean_s).max() < 3
    triggered_s = times_s(row for row in clean if "trigger" in row["detected_by"])
    clear_s = triggered_s[distance_s(triggered_s, middles_s) > 25]
    assert len(clear_s) >= 15
    assert distance_s(clear_s, damaged_s).max() < 1
    assert max(row["correlation"] or 0 for row in damaged) <= 1

    # Damage changes the stacks, and so which of the smallest earthquakes pass the threshold. An
    # extra match is not the damage's doing if no window of it holds a damaged sample.
    with Pillan(tmp_path / "damaged").database() as database, database.read() as connection:
        extra = [
            row for row, s in zip(damaged, distance_s(damaged_s, clean_s), strict=True) if s > 3
        ]
        evidence = [event_detail(connection, row["id"])["detections"] for row in extra]
    assert len(extra) <= len(clean) / 4
    for match in (each for found in evidence for each in found):
        at_s = times_s([match])[0] - start.timestamp
        for used in match["detail"]["channels"]:
            hit = harmed[used["channel"]]
            assert not any(first_s < at_s + 6 and at_s < last_s for first_s, last_s in hit)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The simulated stream, and the events that it gives."""
    folder = tmp_path_factory.mktemp("sound")
    write_miniseed(VOLCANO, SPAN, folder / "source")
    stream = obspy.read(folder / "source/*")
    return stream, events_from(Pillan(folder), stream.copy())


def halves(stream):
    before = stream.slice(None, MIDDLE - 0.005, nearest_sample=False).copy()
    return before, stream.slice(MIDDLE).copy()


def essence(events):
    return [(row["time"], row["class"], row["detected_by"], row["stations"]) for row in events]


def test_a_nearly_round_rate_and_floats_after_integers_change_nothing(sound, pillan):
    before, after = halves(sound[0])
    for trace in after:
        trace.data, trace.stats.sampling_rate = trace.data.astype(np.float32), 99.999999
    assert essence(events_from(pillan, before + after)) == essence(sound[1])


def test_a_blank_location_is_one_channel_however_it_is_written(sound, pillan):
    before, after = halves(sound[0])
    for number, trace in enumerate(after):
        trace.stats.location = ("--", "  ")[number % 2]
    assert essence(events_from(pillan, before + after)) == essence(sound[1])
    assert len(pillan.rows("channels")) == 8


@pytest.mark.parametrize(("code", "rate_hz"), [("SHZ", 100), (None, 50), ("CHZ", 250)])
def test_a_station_carries_on_with_a_new_code_or_rate(sound, pillan, code, rate_hz):
    before, after = halves(sound[0])
    for trace in after:
        trace.resample(rate_hz, window=None).stats.channel = code or trace.stats.channel
    events = events_from(pillan, before + after)
    wanted_s = times_s(row for row in sound[1] if "trigger" in row["detected_by"])
    wanted_s = wanted_s[np.abs(wanted_s - MIDDLE.timestamp) > 25]
    assert distance_s(wanted_s, times_s(events)).max() < 0.5
    assert distance_s(times_s(events), times_s(sound[1])).max() < 2
    lives = [(row["first"], row["last"]) for row in pillan.rows("families")]
    assert len(lives) == 2
    assert all(first < str(MIDDLE) < last for first, last in lives)


def test_with_half_the_channels_down_matches_are_still_real(sound, pillan):
    before, after = halves(sound[0])
    events = events_from(pillan, before + after[:4])
    truth_s = np.array([each.time_ns / SECOND_NS for each in VOLCANO.events(SPAN)])
    assert distance_s(times_s(events), truth_s).max() < 3
    late = [row for row in events if row["time"] > str(MIDDLE) and row["correlation"]]
    assert late
    assert all(0.4 <= row["correlation"] <= 1 for row in late)


def test_an_event_in_the_last_seconds_of_the_data_is_found(sound, pillan):
    last = [row for row in sound[1] if row["stations"] == 8 and "trigger" in row["detected_by"]][-1]
    events = events_from(pillan, sound[0].slice(None, obspy.UTCDateTime(last["time"]) + 3).copy())
    assert [row["time"] for row in events].count(last["time"]) == 1


def test_the_computer_s_time_zone_changes_nothing(sound, pillan, monkeypatch):
    try:
        with monkeypatch.context() as changed:
            changed.setitem(os.environ, "TZ", "Pacific/Chatham")
            time.tzset()
            assert events_from(pillan, sound[0].copy()) == sound[1]
    finally:
        time.tzset()
