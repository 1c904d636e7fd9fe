import csv

import numpy as np
import pytest

from pillan.formats.waveforms import read_segments
from pillan.model.time import SECOND_NS, parse_time
from pillan.science.description.distant import least_magnitude, travel_times_s
from pillan.science.description.s_minus_p import BEFORE_S, regional_delay_s, s_minus_p_s
from pillan.science.detection.filters import BandPass
from tests.support.distant import RATE_HZ, distant, local, motion
from tests.support.needs import shared


def delay_s(arrivals, seed=0):
    return s_minus_p_s(motion(seed, 73, arrivals) ** 2, RATE_HZ)


@pytest.mark.parametrize("true_s", [3, 6, 12, 30, 55])
def test_a_simulated_s_is_timed(true_s):
    assert delay_s(distant(BEFORE_S, true_s)) == pytest.approx(true_s, abs=0.5)


@pytest.mark.parametrize(
    "arrivals",
    [
        local(BEFORE_S),
        local(BEFORE_S) + local(BEFORE_S + 7, 100),
        [(BEFORE_S, 60, 40, 15)],
        [],
    ],
    ids=["local", "two local", "swelling", "noise"],
)
def test_other_signals_have_no_late_s(arrivals):
    assert all((delay_s(arrivals, seed) or 0) <= 5 for seed in range(10))


def test_a_gap_ends_the_search():
    energy = motion(0, 73, distant(BEFORE_S, 20)) ** 2
    energy[2000:2100] = np.nan
    assert s_minus_p_s(energy, RATE_HZ) is None
    assert s_minus_p_s(np.full(7300, np.nan), RATE_HZ) is None


@pytest.mark.parametrize(
    ("delays_s", "expected"),
    [
        ([8, 8.5, 9], 8.5),
        ([8, 8.5, None, 9, None], 8.5),
        ([8, 8.5], None),
        ([5, 5, 5], None),
        ([8, 12, 20], None),
        ([None, 8, 8, 8], None),
        ([2, 8, 8, 8, 8], None),
        ([8, 8, 8, None, None, None, None], None),
    ],
)
def test_three_stations_must_agree(delays_s, expected):
    assert regional_delay_s(delays_s, 5.0) == expected


def test_bakers_earthquakes_agree_with_their_travel_times():
    """S−P is three quarters of the catalogue's P travel time."""
    far, near = [], []
    with shared("baker-labelled/labels.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["label"] == "eq"]
    for row in rows:
        (record,) = read_segments(shared("baker-labelled") / row["file"], pytest.fail)
        energy = BandPass((1, 10), 50)(record.samples.astype(float))[100:] ** 2
        found_s = s_minus_p_s(np.append(np.full(300, energy[:100].mean()), energy), 50) or 0
        true_s = 0.75 * (parse_time(row["pick_time"]) - parse_time(row["origin_time"])) / SECOND_NS
        far += [abs(found_s - true_s) < 1] * (true_s > 5)
        near += [found_s > 5] * (true_s <= 5)
    assert (len(far), len(near)) == (10, 82)
    assert sum(far) >= 8
    assert sum(near) == 0


def test_travel_times_are_those_of_iasp91():
    # Its upper crust has 5.8 and 3.36 km/s.
    assert travel_times_s(60, 0) == pytest.approx((60 / 5.8, 60 / 3.36), abs=0.05)
    assert travel_times_s(30 * 111.195, 0)[0] == pytest.approx(370.3, abs=0.3)
    assert all(travel_times_s(km, depth)[0] > 0 for km in (0, 20_015) for depth in (5, 900))


def test_a_farther_earthquake_must_be_larger():
    assert [round(least_magnitude(km), 1) for km in (5, 100, 9000)] == [0, 1.6, 5.5]


def test_delays_that_shrink_across_the_network_are_two_local_events():
    at_bardarbunga = [10.5, None, 9.25, 9.25, None, 7.5]
    assert regional_delay_s(at_bardarbunga, 5.0) is None
    assert regional_delay_s([9.25, None, 9.25, 10.5, None, 10.5], 5.0) == 9.875
