import numpy as np
import pytest
from obspy.signal.filter import bandpass

from pillan.model.noise import Flag
from pillan.science.noise.clocks import station_clocks
from pillan.science.noise.coda import Coda
from pillan.science.noise.measuring import Method, PairMeter
from pillan.simulate.noise import SimulatedCoda
from tests.support.noise import functions

CROSS, AUTO = Coda(), Coda((4, 6), (5, 7), 0.015, 0, two_sided=False)


def measure(rows, reference_days=1, coda=CROSS, **options):
    days = functions(rows)
    return list(PairMeter(days[:reference_days], Method(coda, **options)).measure(days))


def dvv(values):
    return np.array([each.dvv_percent for each in values])


def test_the_filter_is_obspys():
    [row], lags_s = SimulatedCoda(0).days([0], 1, 480, 60), np.arange(-28_800, 28_801) / 480
    theirs = np.interp(CROSS.window_s, lags_s, bandpass(row, 0.3, 6, 480, zerophase=True))
    assert CROSS.filtered(row[::10], 48)[0, CROSS.window] == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize(("coda", "even"), [(CROSS, False), (CROSS, True), (AUTO, True)])
def test_changes_between_grid_points_come_out_by_both_methods(coda, even):
    truth = [0, 0.013, -0.0371, 0.2, -0.6, 1.23]
    values = measure(SimulatedCoda(1, even=even).days(truth, noise=0), coda=coda)
    assert dvv(values) == pytest.approx(truth, rel=0.02, abs=0.001)
    assert [each.mwcs_percent for each in values] == pytest.approx(truth, rel=0.04, abs=0.002)
    assert [each.flags for each in values] == [(Flag.IS_REFERENCE,)] + [()] * 5
    assert (values[1].clock_error_s is None) == even


def test_a_faster_medium_brings_an_arrival_earlier_and_is_positive():
    away_s = np.abs(np.arange(-300, 301) / 20)
    rows = [np.sinc(4 * (away_s - arrival_s)) for arrival_s in (8.0, 7.96)]
    assert measure(rows)[1].dvv_percent == pytest.approx(100 * (8 / 7.96 - 1), abs=0.005)


@pytest.mark.parametrize("noise", [0.1, 0.3])
@pytest.mark.parametrize(("coda", "even"), [(CROSS, False), (AUTO, True)])
def test_two_errors_hold_95_percent_of_the_values(coda, even, noise):
    truth, scores = 0.6 * np.sin(np.arange(150) / 5), []
    for seed in range(6):
        values = measure(SimulatedCoda(seed, even=even).days(truth, noise), 30, coda)
        misses = dvv(values) - (truth - truth[:30].mean())
        scores += [m / e.error_percent for m, e in zip(misses, values, strict=True) if e.accepted]
    assert len(scores) > 700
    assert 0.92 < np.mean(np.abs(scores) < 2) < 0.98


@pytest.mark.parametrize("change", [0.2, -1.0, 2.5])
def test_a_change_and_a_clock_error_within_a_reference_of_two_days_are_not_blurred(change):
    first, second = measure(SimulatedCoda(2).days([0, change], 0.02, clock_s=[0, 0.2]), 2)
    assert second.dvv_percent - first.dvv_percent == pytest.approx(change, rel=0.03)
    assert (first.clock_error_s, second.clock_error_s) == pytest.approx((0, 0.2), abs=0.005)
    assert (first.flags, second.flags) == ((), (Flag.CLOCK_ERROR,))


@pytest.mark.parametrize("clock_s", [0.01, -0.2, 0.9])
def test_a_clock_error_leaves_dvv_alone_even_if_one_side_is_stronger(clock_s):
    rows = SimulatedCoda(3).days([0, 0.3], 0.02, clock_s=[0, clock_s]) * np.linspace(0.2, 2, 601)
    value = measure(rows)[1]
    assert abs(value.dvv_percent - 0.3) < 2 * value.error_percent < 0.03
    assert value.clock_error_s == pytest.approx(clock_s, abs=0.002)


def test_days_of_pure_noise_do_not_match_themselves_in_the_reference():
    values = measure(SimulatedCoda(4).days([0] * 3, noise=100), 3)
    assert all(Flag.LOW_CORRELATION in each.flags and each.correlation < 0.5 for each in values)


def test_a_skipped_cycle_and_a_change_beyond_the_search_are_not_accepted():
    rows = SimulatedCoda(5, (4.99, 5.01), even=True).days([0, 1.6], noise=0)
    assert measure(rows, coda=Coda((4, 6), (6, 7), 0.03, 0, False))[1].flags[0] is Flag.RIVAL_PEAK
    beyond = measure(SimulatedCoda(5, even=True).days([0, 1.6], noise=0), coda=AUTO)[1]
    assert (Flag.SEARCH_LIMIT in beyond.flags, beyond.accepted) == (True, False)


def test_a_moving_stack_is_steadier_and_looks_only_back():
    rows = SimulatedCoda(6).days([0] * 60 + [0.3] * 20, noise=0.5)
    single, stacked = measure(rows, 30), measure(rows, 30, stack_days=5)
    assert np.std(dvv(stacked)[30:60]) < 0.6 * np.std(dvv(single)[30:60])
    assert all(each.accepted for each in stacked[5:])
    assert dvv(stacked)[[59, 64]] == pytest.approx([0, 0.3], abs=0.07)


def test_a_short_day_stays_out_of_the_reference_and_of_stacks():
    days = functions(SimulatedCoda(7).days([0, 0, 1.0, 0], noise=0.01))
    days[2] = days[2]._replace(coverage=0.08)
    values = list(PairMeter(days, Method(stack_days=2)).measure(days))
    assert dvv(values) == pytest.approx([0, 0, 1, 0], abs=0.02)
    assert [each.accepted for each in values] == [True, True, False, True]


def test_the_wrong_clock_is_found_among_three_stations_and_not_between_two():
    pairs_s = {("A", "B"): 0.2, ("A", "C"): 0.0, ("B", "C"): -0.2, ("X", "Y"): 0.5}
    assert station_clocks(pairs_s) == pytest.approx({"A": 0, "B": 0.2, "C": 0})


@pytest.mark.parametrize(
    ("unlike", "flag"),
    [({"in_counts": ("A",)}, Flag.RESPONSE_CHANGED), ({"whitened": True}, Flag.PROCESSING_CHANGED)],
)
@pytest.mark.parametrize(("reference_days", "stack_days"), [(4, 1), (2, 3)])
def test_a_day_made_otherwise_stays_out_of_the_reference_and_of_stacks(
    unlike, flag, reference_days, stack_days
):
    days = functions(SimulatedCoda(7).days([0, 0, 0.5, 0], noise=0.01))
    days[2] = days[2]._replace(origin=days[2].origin._replace(**unlike))
    values = list(PairMeter(days[:reference_days], Method(stack_days=stack_days)).measure(days))
    assert dvv(values) == pytest.approx([0, 0, 0.5, 0], abs=0.02)
    assert [flag in each.flags for each in values] == [False, False, True, False]


def test_a_stack_that_holds_the_reference_and_more_is_not_called_the_reference():
    values = measure(SimulatedCoda(8).days([0, 0.3], noise=0.01), stack_days=2)
    assert [Flag.IS_REFERENCE in each.flags for each in values] == [True, False]


def test_a_lag_window_may_begin_at_zero():
    values = measure(SimulatedCoda(9).days([0, 0.3], noise=0.01), coda=Coda(lag_s=(0, 10)))
    assert dvv(values) == pytest.approx([0, 0.3], abs=0.01)


@pytest.mark.parametrize(("high_hz", "is_narrow"), [(4.03, True), (4.6, False)])
def test_a_band_so_narrow_that_its_ringing_hides_the_change_is_not_accepted(high_hz, is_narrow):
    rows = SimulatedCoda(0, (3, 6), even=True).days([0, 0.3], 0.02, max_lag_s=60)
    value = measure(rows, coda=Coda((4, high_hz), (5, 7), 0.015, 0, two_sided=False))[1]
    assert (Flag.NARROW_BAND in value.flags, value.accepted) == (is_narrow, not is_narrow)
    assert (abs(value.dvv_percent - 0.3) > 0.1) == is_narrow


def test_a_clock_that_is_not_searched_for_is_unknown_and_not_zero():
    rows = SimulatedCoda(9).days([0, 0], clock_s=[0, 0.02])
    assert measure(rows, coda=Coda(max_clock_s=0))[1].clock_error_s is None
