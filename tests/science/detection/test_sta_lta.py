import numpy as np
import pytest
from hypothesis import given
from obspy.signal.trigger import classic_sta_lta, recursive_sta_lta, trigger_onset

from pillan.science.detection.sta_lta import StaLta
from tests.support.streams import burst, cuts, gaps, with_gaps

METHODS = ["robust", "recursive", "classic"]
TIME_S = np.arange(30_000) / 100
NOISE = np.random.default_rng(1).normal(size=len(TIME_S))
EVENTS = NOISE + sum(20 * burst(TIME_S, onset_s, 3) for onset_s in (30, 40, 50, 200, 260))


def sta_lta(method):
    return StaLta(method, 100, 0.7, 8, 3.5, 1.5)


def onsets(ratio):
    return np.flatnonzero(np.diff(ratio.on.astype(int), prepend=0) > 0)


@pytest.mark.parametrize(
    ("method", "reference", "first"),
    # ObsPy's recursive means start from zero, and take a while to forget it.
    [("classic", classic_sta_lta, 799), ("recursive", recursive_sta_lta, 15_000)],
)
def test_ratio_and_triggers_agree_with_obspy(method, reference, first):
    ratio, expected = sta_lta(method)(EVENTS), reference(EVENTS, 70, 800)
    np.testing.assert_allclose(ratio.value[first:], expected[first:], rtol=1e-6)
    flags = np.zeros(len(EVENTS) - first, bool)
    for on, off in trigger_onset(expected[first:], 3.5, 1.5):
        flags[on : off + 1] = True
    assert flags.any()
    np.testing.assert_array_equal(ratio.on[first:], flags)


@pytest.mark.parametrize("method", METHODS)
@given(places=cuts(7000), holes=gaps(7000))
def test_cuts_change_nothing(method, places, holes):
    samples, streaming = with_gaps(EVENTS[:7000], holes), sta_lta(method)
    values, flags = zip(*map(streaming, np.split(samples, places)), strict=True)
    whole = sta_lta(method)(samples)
    np.testing.assert_allclose(np.concatenate(values), whole.value, rtol=1e-10)
    np.testing.assert_array_equal(np.concatenate(flags), whole.on)


@pytest.mark.parametrize("method", METHODS)
def test_a_channel_waits_for_its_lta_after_a_gap(method):
    ratio = sta_lta(method)(with_gaps(EVENTS, [(19_500, 200)]))
    unknown = [*range(799), *range(19_500, 19_700 + 799)]
    assert np.flatnonzero(np.isnan(ratio.value)).tolist() == unknown
    assert not ratio.on[unknown].any()
    assert ratio.on[26_050]


@pytest.mark.parametrize("method", METHODS)
def test_the_end_of_the_wait_is_not_an_onset(method):
    ratio = sta_lta(method)(with_gaps(EVENTS, [(19_200, 100)]))
    assert ratio.value[19_300 + 799] > 3.5
    assert onsets(ratio)[3:] / 100 == pytest.approx([260], abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_dead_channel_has_no_ratio(method):
    ratio = sta_lta(method)(np.zeros(2000))
    assert np.isnan(ratio.value).all()
    assert not ratio.on.any()


def test_classic_is_exact_again_after_a_huge_event():
    ratio = sta_lta("classic")(NOISE + 1e8 * burst(TIME_S, 20, 3) * (TIME_S < 30))
    np.testing.assert_allclose(
        ratio.value[5000:], classic_sta_lta(NOISE, 70, 800)[5000:], rtol=1e-9
    )


def test_robust_is_recursive_in_steady_noise():
    robust, recursive = sta_lta("robust")(NOISE), sta_lta("recursive")(NOISE)
    np.testing.assert_allclose(robust.value[12_000:], recursive.value[12_000:], rtol=1e-5)


def test_robust_sees_a_small_event_soon_after_a_large_one():
    samples = NOISE + 300 * burst(TIME_S, 100, 3) + 10 * burst(TIME_S, 115, 3)
    assert onsets(sta_lta("robust")(samples)) / 100 == pytest.approx([100, 115], abs=0.3)
    assert onsets(sta_lta("recursive")(samples)) / 100 == pytest.approx([100], abs=0.3)


def test_robust_takes_a_lasting_rise_as_the_new_background():
    ratio = sta_lta("robust")(NOISE * np.where(TIME_S < 100, 1, 30))
    assert onsets(ratio) / 100 == pytest.approx([100], abs=0.1)
    assert ratio.value[15_000:].mean() == pytest.approx(1, abs=0.03)
