import numpy as np
import pytest

from pillan.science.relocation import double_difference, fit
from pillan.science.relocation.differences import clusters
from pillan.science.relocation.double_difference import RelocationPlan, relocate
from pillan.science.relocation.normal_equations import Hold, NormalEquations
from pillan.science.relocation.pairs import neighbour_pairs, widest_gaps_deg
from pillan.science.relocation.weighting import Stage, Weights
from tests.support.clusters import fault
from tests.support.relocating import lsqr_shifts, picked, straight_rays

PLAIN, STRICT = Weights(1, 1), Weights(1, 1, cutoff=6)
PLAN = RelocationPlan([Stage(3, PLAIN, PLAIN, 1e-4), Stage(5, STRICT, STRICT, 1e-4)], resamples=20)
EVENTS = fault(40, 1.0)


def misses_m(result):
    apart = (result.position_km - EVENTS.true_km)[result.cluster > 0]
    return 1000 * np.linalg.norm(apart - np.median(apart, axis=0), axis=1)


def test_a_round_is_that_of_damped_lsqr():
    start_km, data = picked(EVENTS, weights=np.random.default_rng(0).uniform(0.2, 1, (40, 16)))
    state = fit.Fit(start_km, data, straight_rays)
    equations = NormalEquations(state.pattern, state.slopes, data.weight, 0.01)
    side = equations.right_side(state.misfit_s)[..., None]
    shifts = equations.solve(side, np.ones(40, int), Hold.NOTHING, 1e-10)[..., 0]
    np.testing.assert_allclose(shifts, lsqr_shifts(state, 0.01, 1e-12), atol=1e-6)


def test_exact_times_give_the_true_places_despite_blunders():
    start_km, data = picked(EVENTS, error_s=0)
    data.time_s[::50] += 0.4
    result = relocate(start_km, data, straight_rays, PLAN._replace(hold=Hold.NOTHING))
    assert result.rejected == [None] * 40
    assert misses_m(result).max() < 2


def test_a_wrong_model_does_not_carry_the_cluster_off():
    def too_slow(*path):
        return tuple(1.3 * each for each in straight_rays(*path))

    start_km, data = picked(EVENTS)
    result = relocate(start_km, data, too_slow, PLAN)
    assert np.abs(np.median(result.position_km - start_km, axis=0)).max() < 1e-9
    assert np.median(misses_m(result)) < 200


def test_events_that_the_data_cannot_fix_stay_where_they_were():
    weights = np.ones((40, 16))
    weights[0], weights[1, 4:] = 0, 0
    start_km, data = picked(EVENTS, weights=weights)
    result = relocate(start_km, data, straight_rays, PLAN)
    assert result.rejected[:3] == [fit.UNPAIRED, fit.FEW_STATIONS, None]
    np.testing.assert_array_equal(result.position_km[:2], start_km[:2])
    assert np.isnan(result.error_km[:2]).all()


def test_stations_in_one_direction_fix_nothing():
    def from_one_place(sources_km, _station, is_s):
        return straight_rays(sources_km, 0, is_s)

    start_km, data = picked(EVENTS)
    assert set(relocate(start_km, data, from_one_place, PLAN).rejected) == {fit.ONE_SIDED}


@pytest.mark.parametrize("rejects", [True, False])
def test_no_event_ends_above_the_ground(rejects):
    start_km, data = picked(EVENTS, error_s=0.001)
    plan = PLAN._replace(ground_km=lambda at: np.full(len(at), 1.7), reject_in_air=rejects)
    result = relocate(start_km, data, straight_rays, plan)
    assert result.position_km[result.cluster > 0, 2].min() >= 1.7
    assert (double_difference.IN_THE_AIR in result.rejected) == rejects


def test_events_at_one_point_form_one_cluster_without_hubs():
    points = np.repeat([[0, 0, 0], [1, 0, 0], [30, 0, 0]], 300, axis=0)
    pairs = neighbour_pairs(points, np.ones((900, 8), bool), 5, 10, 6)
    assert clusters(pairs, 900).tolist() == [1] * 600 + [2] * 300
    assert np.bincount(pairs.ravel()).max() < 30


def test_the_widest_gap_wraps_around_north():
    gaps = widest_gaps_deg(np.array([0, 2, 0, 0, 1, 1]), np.array([100, 5, 170, -170, 350, 10.0]))
    assert gaps.tolist() == [270, 360, 270, 270, 340, 340]
