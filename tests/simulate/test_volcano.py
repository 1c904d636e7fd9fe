from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from scipy.signal import welch

from pillan.model.channel import Station
from pillan.model.classes import EventClass
from pillan.model.errors import InputError, UnavailableError
from pillan.model.spans import Span, subtract
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.pipeline.cutting import cut_waveforms
from pillan.pipeline.describing import describe
from pillan.science.families.clustering import clusters
from pillan.science.families.similarity import Comparison
from pillan.seedlink.packer import Packer
from pillan.simulate.llaima import STATIONS
from pillan.simulate.tape import SimulatedReplaySource, write_miniseed
from pillan.simulate.volcano import NOISE_COUNTS, Scenario, SimulatedVolcano, Swarm
from tests.support.known_answers import (
    START_NS,
    after,
    drumbeats,
    paired,
    quiet,
    triggers,
    workspace_of,
)


def by_time(segments):
    """Return each channel's samples, with their times."""
    rows = {}
    for each in segments:
        times_ns = each.start_ns + 10_000_000 * np.arange(len(each.samples))
        rows.setdefault(each.channel, []).append(np.column_stack([times_ns, each.samples]))
    return {channel: np.concatenate(parts) for channel, parts in rows.items()}


def assert_same(segments, others):
    np.testing.assert_equal(by_time(segments), by_time(others))


@settings(max_examples=25)
@given(
    st.integers(parse_time("1900-01-01"), parse_time("2200-01-01")),
    st.lists(st.integers(0, 10 * MINUTE_NS), max_size=6),
)
def test_samples_and_events_do_not_depend_on_the_cuts_or_the_order_of_asking(start_ns, cuts_ns):
    whole = Span(start_ns, start_ns + 10 * MINUTE_NS)
    parts = [Span(*pair) for pair in pairwise(sorted([*whole, *(start_ns + c for c in cuts_ns)]))]
    volcano = SimulatedVolcano()
    backwards = [volcano.segments(part) for part in reversed(parts)]
    assert_same(
        [each for part in reversed(backwards) for each in part], SimulatedVolcano().segments(whole)
    )
    assert [each for part in parts for each in volcano.events(part)] == volcano.events(whole)


def test_channels_are_verticals_in_counts_and_the_seed_changes_them():
    volcano = SimulatedVolcano(scenario=quiet())
    segments = volcano.segments(after(0, 30))
    assert [each.channel for each in segments] == volcano.channels()
    assert {"XX.AGU..HHZ", "XX.LAJ..EHZ", "XX.PIC..EHZ"} < set(volcano.channels())
    assert {(s.rate_hz, len(s.samples), s.samples.dtype.name) for s in segments} == {
        (100, 3000, "int32")
    }
    other = SimulatedVolcano(seed=1, scenario=quiet()).segments(after(0, 30))
    assert (other[0].samples != segments[0].samples).mean() > 0.9


def test_noise_has_its_level_a_microseism_and_no_seams():
    samples = SimulatedVolcano(scenario=quiet()).segments(after(0, 7200))[3].samples
    frequency_hz, power = welch(samples.astype(float), 100, nperseg=4000)
    in_band = power[(frequency_hz >= 1) & (frequency_hz < 10)].sum() * frequency_hz[1]
    assert in_band**0.5 == pytest.approx(NOISE_COUNTS, rel=0.03)
    assert frequency_hz[power.argmax()] == pytest.approx(0.2, abs=0.05)
    steps = np.diff(samples, append=samples[-1]).reshape(-1, 6000)
    assert steps[:, -1].std() < 1.3 * steps.std()
    by_second = steps.reshape(-1, 60, 100).std(axis=(0, 2))
    assert by_second.max() < 1.1 * by_second.min()


def test_onsets_follow_the_travel_times():
    silent = SimulatedVolcano(scenario=quiet())
    volcano = SimulatedVolcano(scenario=drumbeats([1000.0]))
    source, span = volcano.source(0), after(50, 90)
    travel_s = np.array(
        [
            np.hypot(
                gps2dist_azimuth(*source[:2], each.latitude, each.longitude)[0],
                source.elevation_m - each.elevation_m,
            )
            / 2500
            for each in STATIONS
        ]
    )
    onsets_ns = [
        one.time_ns(np.flatnonzero(one.samples != other.samples)[0])
        for one, other in zip(volcano.segments(span), silent.segments(span), strict=True)
    ]
    delays_s = (np.array(onsets_ns) - volcano.events(span)[0].time_ns) / SECOND_NS
    np.testing.assert_allclose(delays_s, travel_s - travel_s.min(), atol=0.03)


def test_rates_follow_the_scenario_and_a_swarm_is_a_new_family():
    swarm = Swarm(after(3630, 6 * 3600 + 30), per_hour=300)
    events = SimulatedVolcano(scenario=Scenario(swarms=(swarm,))).events(after(0, 3 * 86_400))
    families = [each.family for each in events]
    assert families.count(None) == pytest.approx(12 * 72, rel=0.1)
    assert [families.count(each) for each in range(4)] == pytest.approx([12 * 72] * 4, rel=0.1)
    swarm_ns = [each.time_ns for each in events if each.family == 4]
    assert len(swarm_ns) == pytest.approx(1500, rel=0.1)
    assert swarm.span.start_ns <= swarm_ns[0] < swarm_ns[-1] < swarm.span.end_ns


def test_gaps_are_where_the_volcano_says():
    volcano, span = SimulatedVolcano(), after(0, 4 * 3600)
    segments = volcano.segments(span)
    assert len(segments) > 12
    for channel in volcano.channels():
        held = [Span(each.start_ns, each.end_ns) for each in segments if each.channel == channel]
        assert subtract([span], held) == volcano.gaps(channel, span)


def test_default_settings_find_and_class_the_strong_events_and_miss_the_weak():
    volcano, span = SimulatedVolcano(), after(0, 4 * 3600)
    events, found = volcano.events(span), triggers(volcano, span)
    pairs = dict(paired(events, found))
    strong = [each for each in events if each.strength > 8]
    assert len(strong) > 80
    assert len(found) == len(pairs) < len(events) - 5
    workspace = workspace_of(volcano)
    classes = {event: describe(workspace, trigger).event_class for event, trigger in pairs.items()}
    assert [classes.get(each) for each in strong] == [each.event_class for each in strong]
    assert all(given in (event.event_class, EventClass.UNKNOWN) for event, given in classes.items())


@pytest.mark.parametrize("family_count", [4, 100])
def test_families_stay_apart_and_vt_events_do_not_repeat(family_count):
    scenario = Scenario(families=family_count, median_strength=15, strength_spread=1.3)
    volcano, span = SimulatedVolcano(scenario=scenario), after(0, 5 * 3600)
    pairs, workspace = paired(volcano.events(span), triggers(volcano, span)), workspace_of(volcano)
    cuts = [cut_waveforms(workspace, each.time_ns, each.onsets_ns) for _, each in pairs]
    known = {}
    for index, (event, _) in enumerate(pairs):
        if event.family is not None:
            known.setdefault(event.family, []).append(index)
    repeating = [group for group in known.values() if len(group) > 1]
    assert len(repeating) > family_count / 2
    assert clusters(Comparison(tuple(volcano.channels())).all_pairs(cuts), 0.8) == repeating


def test_a_tape_keeps_within_its_ends_or_has_none():
    volcano = SimulatedVolcano()
    tape = SimulatedReplaySource(volcano, *after(5, 25))
    assert_same(tape.segments(after(0, 60)), volcano.segments(after(5, 25)))
    assert tape.segments(after(30, 60)) == []
    endless = SimulatedReplaySource(volcano, START_NS)
    far = Span(START_NS + 9000 * DAY_NS, START_NS + 9000 * DAY_NS + MINUTE_NS)
    assert_same(endless.segments(far), volcano.segments(far))
    assert not Packer(endless).exhausted


def test_obspy_reads_the_files_back_and_writing_again_replaces_them(tmp_path):
    volcano, span = SimulatedVolcano(STATIONS[:3]), Span(START_NS + 7, START_NS + 2 * HOUR_NS)
    write_miniseed(volcano, after(0, 60), tmp_path / "new")
    paths = write_miniseed(volcano, span, tmp_path / "new")
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    read = [(t.id, t.stats.starttime.ns, t.data) for path in paths for t in obspy.read(path)]
    np.testing.assert_equal(
        read, [(s.channel, s.start_ns, s.samples) for s in volcano.segments(span)]
    )


def test_mistakes_get_a_sentence(tmp_path):
    with pytest.raises(InputError, match="needs coordinates"):
        SimulatedVolcano([Station("XX.A")])
    with pytest.raises(InputError, match="needs channel HHZ or EHZ"):
        SimulatedVolcano([Station("XX.A", -38.7, -71.7, channels=("BHN",))])
    with pytest.raises(InputError, match="at least one family"):
        Scenario(families=0)
    with pytest.raises(InputError, match="negative"):
        Scenario(vt_per_hour=-1)
    (tmp_path / "file").touch()
    with pytest.raises(UnavailableError, match="Cannot write"):
        write_miniseed(SimulatedVolcano(), after(0, 1), tmp_path / "file")
