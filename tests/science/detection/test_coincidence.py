from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.channel import station_of
from pillan.model.spans import Span, clip
from pillan.science.detection.coincidence import Coincidence

# Times are in tenths of a second.
WINDOW, SEPARATION, END = 50, 20, 1000


def declared(on_spans, min_stations=3, cuts=()):
    """Return each event's onsets by channel. A channel is named as A, or as A.N for north."""
    coincidence, found = Coincidence(min_stations, WINDOW, SEPARATION), []
    for step in pairwise([0, *cuts, END]):
        for name, spans in on_spans.items():
            for span in clip(spans, Span(*step)):
                coincidence.add(f"XX.{name[0]}..HH{name[2:] or 'Z'}", span)
        found += coincidence.advance(step[1])
    return [trigger.onsets_ns for trigger in found]


def times(on_spans, **options):
    return [sorted(onsets.values()) for onsets in declared(on_spans, **options)]


def test_three_stations_make_an_event_and_two_do_not():
    two = {"A": [(100, 130)], "B": [(110, 140)]}
    assert declared(two) == []
    assert declared(two | {"C": [(120, 150)]}) == [
        {"XX.A..HHZ": 100, "XX.B..HHZ": 110, "XX.C..HHZ": 120}
    ]


def test_components_count_as_one_station_with_its_first_onset():
    spans = {"A": [(102, 130)], "A.N": [(100, 130)], "A.E": [(104, 130)], "B": [(110, 140)]}
    assert declared(spans) == []
    assert declared(spans, min_stations=2) == [{"XX.A..HHN": 100, "XX.B..HHZ": 110}]


def test_a_break_in_the_chain_or_the_end_of_the_window_parts_onsets():
    assert times({"A": [(100, 105)], "B": [(120, 125)], "C": [(140, 145)]}) == [[100, 120, 140]]
    assert times({"A": [(100, 105)], "B": [(121, 125)], "C": [(140, 145)]}) == []
    assert times({"A": [(100, 200)], "B": [(120, 200)], "C": [(151, 200)]}) == []


def test_an_earlier_blip_does_not_hide_the_event():
    spans = {"D": [(60, 65)], "A": [(100, 130)], "B": [(105, 130)], "C": [(115, 130)]}
    assert times(spans) == [[100, 105, 115]]


def test_far_stations_do_not_make_a_second_event():
    near = {name: [(100, 170)] for name in "ABC"}
    assert times(near | {name: [(160, 190)] for name in "DEF"}) == [[100, 100, 100]]


def test_the_same_stations_make_a_second_event_within_the_window():
    spans = {name: [(100 + i, 125), (130 + i, 160)] for i, name in enumerate("ABC")}
    assert times(spans, min_stations=3) == [[100, 101, 102], [130, 131, 132]]


def test_an_event_waits_until_its_window_has_been_seen():
    coincidence = Coincidence(1, WINDOW, SEPARATION)
    coincidence.add("XX.A..HHZ", Span(100, 110))
    assert [len(coincidence.advance(until)) for until in (150, 151, 500)] == [0, 1, 0]


@given(st.integers(0, 2**32), st.integers(1, 4), st.lists(st.integers(0, END)).map(sorted))
def test_cuts_and_the_order_of_channels_change_nothing(seed, min_stations, cuts):
    random = np.random.default_rng(seed)
    spans = {
        name: np.sort(random.choice(900, 24, replace=False)).reshape(-1, 2).tolist()
        for name in ("A", "A.N", "B", "C", "D", "E")
    }
    whole = declared(spans, min_stations)
    assert declared(dict(reversed(spans.items())), min_stations, cuts) == whole
    for onsets in whole:
        assert len(set(map(station_of, onsets))) == len(onsets) >= min_stations
        assert max(onsets.values()) - min(onsets.values()) <= WINDOW
    assert (np.diff([min(onsets.values()) for onsets in whole]) > SEPARATION).all()
