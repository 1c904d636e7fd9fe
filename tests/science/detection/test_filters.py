import numpy as np
import pytest
from hypothesis import given
from obspy.signal.filter import bandpass

from pillan.science.detection.filters import BandPass, passes
from tests.support.streams import cuts, gaps, with_gaps

NOISE = np.random.default_rng(3).normal(size=3000)


@pytest.mark.parametrize(
    ("band_hz", "rate_hz", "high_hz", "settling"),
    [((1, 10), 100, 10, 200), ((0.2, 4), 50, 4, 500), ((1, 15), 20, 9, 40)],
)
def test_agrees_with_obspy_once_settled(band_hz, rate_hz, high_hz, settling):
    filtered = BandPass(band_hz, rate_hz)(NOISE)
    expected = bandpass(NOISE - NOISE[0], band_hz[0], high_hz, rate_hz, corners=4)
    assert np.isnan(filtered[:settling]).all()
    np.testing.assert_allclose(filtered[settling:], expected[settling:], atol=1e-9)


def test_an_offset_does_not_ring():
    np.testing.assert_allclose(
        BandPass((1, 10), 100)(NOISE + 8e6), BandPass((1, 10), 100)(NOISE), atol=1e-6
    )


def test_starts_afresh_after_a_gap():
    filtered = BandPass((1, 10), 100)(with_gaps(NOISE, [(1000, 5)]))
    assert np.isnan(filtered[1000:1205]).all()
    np.testing.assert_array_equal(filtered[1005:], BandPass((1, 10), 100)(NOISE[1005:]))


@given(cuts(len(NOISE)), gaps(len(NOISE)))
def test_cuts_change_nothing(places, holes):
    samples, streaming = with_gaps(NOISE, holes), BandPass((1, 10), 100)
    pieces = [streaming(piece) for piece in np.split(samples, places)]
    np.testing.assert_array_equal(np.concatenate(pieces), BandPass((1, 10), 100)(samples))


def test_a_slow_channel_does_not_pass():
    assert passes((6, 10), 20)
    assert not passes((6, 10), 10)
