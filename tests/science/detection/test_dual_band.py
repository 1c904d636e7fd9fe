import numpy as np
import pytest
from hypothesis import given

from pillan.science.detection.dual_band import DualBandPicker
from pillan.science.detection.filters import BandPass
from pillan.science.detection.sta_lta import StaLta
from tests.support.streams import burst, cuts, gaps, with_gaps

TIME_S = np.arange(20_000) / 100
NOISE = np.random.default_rng(2).normal(size=len(TIME_S))
# LP events at 60 and 160 s, a broadband one at 100 s, and a high-frequency one at 130 s.
RECORD = NOISE + 4 * sum(
    burst(TIME_S, *each) for each in ((60, 1.5), (100, 1.5), (100, 8), (130, 8), (160, 1))
)


def picker():
    low, high = (StaLta("robust", 100, 0.7, 8, 3.5, 1.5) for _ in range(2))
    return DualBandPicker(BandPass((0.2, 4), 100), low, BandPass((6, 10), 100), high, 3.5, 3)


def test_picks_each_lp_once_and_nothing_else():
    assert picker()(RECORD) / 100 == pytest.approx([60.3, 160.3], abs=0.3)


def test_a_lull_in_the_high_band_is_no_pick():
    hum = 20 * np.sin(2 * np.pi * 8 * TIME_S) * (TIME_S < 100)
    hum *= np.clip(100 - TIME_S, 0, 1)
    assert len(picker()(NOISE + hum)) == 0


@given(cuts(len(RECORD)), gaps(len(RECORD)))
def test_cuts_change_nothing(places, holes):
    samples, streaming = with_gaps(RECORD, holes), picker()
    places = sorted([*places, 6050, 6050, 6051, 6100])  # some always fall within a trigger
    pieces = zip([0, *places], np.split(samples, places), strict=True)
    picks = [first + pick for first, piece in pieces for pick in streaming(piece)]
    assert picks == picker()(samples).tolist()
