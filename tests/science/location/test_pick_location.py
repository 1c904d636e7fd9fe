import numpy as np
import pytest

from pillan.science.location.onsets import find_onsets
from pillan.science.location.pick_checks import better_speed, refuse_refraction
from pillan.science.location.pick_location import Arrival, locate_picks
from pillan.science.location.recordings import Recording
from pillan.science.location.search import RejectedError, Search, Volume
from pillan.science.location.terrain import Glacier
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import UniformModel

STATIONS = np.random.default_rng(3).uniform([-8, -8, -2], [8, 8, -1], (8, 3))
SEARCH = Search.for_picks(Volume(12, -2, 38), TravelTimes(UniformModel(5, 2.9)))


def arrivals_from(source):
    return [
        Arrival(str(number), at, phase, 7 + np.linalg.norm(at - source) / speed, 0.02)
        for number, at in enumerate(STATIONS)
        for phase, speed in (("P", 5), ("S", 2.9))
    ]


def test_a_quarter_of_the_picks_may_be_wrong():
    arrivals = arrivals_from([2, -3, 6])
    for index, late_s in ((0, 3.0), (5, -1.0), (8, 0.8), (13, 20.0)):
        arrivals[index] = arrivals[index]._replace(time_s=arrivals[index].time_s + late_s)
    fit = locate_picks(arrivals, SEARCH)
    assert fit.solution.point == pytest.approx([2, -3, 6], abs=0.05)
    assert fit.origin_s == pytest.approx(7, abs=0.02)
    assert np.flatnonzero(~fit.used).tolist() == [0, 5, 8, 13]


@pytest.mark.parametrize(("source", "where"), [([14, 0, 5], "edge"), ([0, 0, 39], "floor")])
def test_a_source_beyond_the_grid_is_rejected(source, where):
    with pytest.raises(RejectedError, match=where):
        locate_picks(arrivals_from(source), SEARCH)


def test_picks_that_prefer_other_speeds_say_which_and_where_they_lead():
    noise_s = np.random.default_rng(0).normal(0, 0.02, 16)
    true = [
        a._replace(time_s=a.time_s + e)
        for a, e in zip(arrivals_from([2, -3, 6]), noise_s, strict=True)
    ]
    assert better_speed(true, SEARCH, locate_picks(true, SEARCH).solution.point) is None
    slow = Search.for_picks(SEARCH.volume, TravelTimes(UniformModel(4, 2.32)))
    point = locate_picks(true, slow).solution.point
    other = better_speed(true, slow, point)
    assert other.factor == pytest.approx(1.25, abs=0.03)
    assert abs(point[2] - 6) > 1
    assert point + other.shift_km == pytest.approx([2, -3, 6], abs=0.3)


def test_a_uniform_medium_gives_depth_beside_the_network_only_to_steep_rays():
    arrivals = arrivals_from([0, 0, 0])
    for trusted in ([0, 0, 11], [10, 0, 30]):
        refuse_refraction(arrivals, SEARCH.times, np.array(trusted, float))
    with pytest.raises(RejectedError, match="uniform medium"):
        refuse_refraction(arrivals, SEARCH.times, np.array([25.0, 0, 20]))


def test_refining_does_not_stall_where_rounding_favours_the_same_point():
    def cost(points):
        rounding = 1 - 1e-15 * np.arange(points.shape[1])
        return (1 + ((points - [0.1, 0.1, 5]) ** 2).sum(axis=-1)) * rounding

    [point], _ = SEARCH.refine(cost, np.array([[0.0, 0, 5]]))
    assert point == pytest.approx([0.1, 0.1, 5], abs=0.01)


def test_a_weaker_onset_has_a_larger_error_and_a_gap_is_no_onset():
    def onsets(gain):
        samples = np.random.default_rng(1).normal(size=1000) * np.repeat([1, gain], 500)
        samples[200:260] = np.nan
        return find_onsets(Recording("A", np.zeros(3), ("Z",), samples[None], 100.0), [0])

    [strong], [weak] = onsets(30), onsets(2.5)
    assert strong.time_s == pytest.approx(5, abs=0.011)
    assert weak.time_s == pytest.approx(5, abs=2 * weak.error_s)
    assert weak.error_s > 2 * strong.error_s


def test_a_nunatak_is_not_ice():
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]], float)
    glacier = Glacier(None, [4 * square, square])
    places = [(2, 0), (0.25, 0), (7, 8)]
    assert [glacier.distance_km(np.array(each)) for each in places] == [0, 0.75, 5]
