import numpy as np
import pytest

from pillan.science.location.onsets import find_onsets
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
