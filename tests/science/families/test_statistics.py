import numpy as np
import pytest
from scipy.stats import linregress, t

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS
from pillan.science.families.statistics import (
    fit_drift,
    frequencies,
    inter_event_times,
    quarter_wavelength_m,
)


def test_drift_is_scipys_regression():
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 50, 12))
    correlations = 0.98 - 0.002 * days + rng.normal(0, 0.02, 12)
    drift = fit_drift((days * DAY_NS).astype(np.int64) + 10**18, correlations)
    line = linregress(days - days[0], correlations)
    margin = line.stderr * t.ppf(0.975, 10)
    expected = line.slope, line.slope - margin, line.slope + margin, line.intercept, line.pvalue
    assert drift == pytest.approx(expected)


def test_drift_needs_three_points_and_takes_equal_ones():
    assert fit_drift(np.array([0, DAY_NS]), np.array([0.9, 0.8])) is None
    flat = fit_drift(np.arange(3) * DAY_NS, np.full(3, 0.9))
    assert (flat.per_day, flat.p_value) == (pytest.approx(0), 1)


def test_an_interval_across_a_gap_is_not_counted():
    times_ns = np.array([0, 10, 30, 60, 1060, 1100]) * SECOND_NS
    watched = [Span(0, 100 * SECOND_NS), Span(1000 * SECOND_NS, 1100 * SECOND_NS)]
    found = inter_event_times(times_ns, watched)
    assert (found.used, found.quartiles_s, found.mean_s) == (4, (17.5, 25, 32.5), 25)
    assert found.variation == pytest.approx(np.sqrt(500 / 3) / 25)
    assert inter_event_times(times_ns[3:5], watched) is None


def test_two_tones_give_their_power_weighted_mean():
    time_s = np.arange(250) / 50
    tones = np.sqrt(2) * np.sin(2 * np.pi * 3 * time_s) + np.sin(2 * np.pi * 6 * time_s)
    found = frequencies(np.array([tones, 100 * tones]), 50)
    assert found == pytest.approx((4, 3, 6), abs=0.1)


def test_llaimas_band_gives_llaimas_bounds():
    assert [round(quarter_wavelength_m(each, 2.5)) for each in (3.5, 6.5)] == [179, 96]
