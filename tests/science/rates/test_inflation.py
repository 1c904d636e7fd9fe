import numpy as np
import pytest

from pillan.model.errors import InputError
from pillan.model.time import DAY_NS
from pillan.science.rates.inflation import find_inflation
from tests.support.gnss import day_ns, simulated_station


@pytest.mark.parametrize("seed", range(100, 105))
def test_planted_inflation_is_found_but_neither_deflation_nor_a_jump(seed):
    planted = [(2, 2.7, 40), (6, 7.5, 40)]
    fit = find_inflation(*simulated_station(seed, ramps=[*planted, (9, 10, -40)], jumps=[(4, 30)]))
    assert len(fit.episodes) == 2
    for episode, (start, end, size) in zip(fit.episodes, planted, strict=True):
        assert episode.span == pytest.approx((day_ns(start), day_ns(end)), abs=100 * DAY_NS)
        assert abs(episode.displacement - size) < 3 * episode.error < 12
    assert fit.jumps_ns == pytest.approx([day_ns(4)], abs=14 * DAY_NS)
    assert fit.steady_per_year == pytest.approx(-3, abs=2)


def test_seasons_drift_and_wander_are_not_inflation():
    for seed in range(100, 110):
        assert not find_inflation(*simulated_station(seed, walk_mm=2, drift_mm=20)).episodes


def test_an_offset_across_an_outage_is_not_inflation():
    times_ns, heights = simulated_station(1, years=6, jumps=[(3.2, 60)])
    kept = (times_ns < day_ns(3)) | (times_ns > day_ns(3.5))
    assert not find_inflation(times_ns[kept], heights[kept]).episodes


def test_a_volcano_that_mostly_inflates_needs_its_steady_rate():
    series = simulated_station(1, years=6, ramps=[(1.5, 6, 300)])
    (episode,) = find_inflation(*series, steady_per_year=-3).episodes
    assert episode.span == pytest.approx((day_ns(1.5), day_ns(6)), abs=30 * DAY_NS)


def test_unit_and_order_do_not_matter():
    times_ns, heights = simulated_station(2, years=4, ramps=[(1, 2, 60)])
    (in_mm,) = find_inflation(times_ns, heights).episodes
    (in_m,) = find_inflation(times_ns[::-1], 1500 + heights[::-1] / 1000).episodes
    assert (in_m.span, in_m.displacement) == (in_mm.span, pytest.approx(in_mm.displacement / 1000))


def test_flat_and_short_series():
    assert not find_inflation(np.arange(400) * DAY_NS, np.zeros(400)).episodes
    with pytest.raises(InputError, match="26 different weeks"):
        find_inflation(np.arange(60) * DAY_NS, np.zeros(60))
