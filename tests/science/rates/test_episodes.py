import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.science.rates.bins import Coverage
from pillan.science.rates.episodes import contrast_counts, contrast_totals
from pillan.science.rates.seasons import YEAR_NS

MONTH_NS = YEAR_NS // 12
STUDY, INFLATING = Coverage([Span(0, 145 * MONTH_NS)]), Coverage([Span(0, 39 * MONTH_NS)])


@pytest.mark.parametrize(
    ("inside", "total", "figures"),
    [(3, 8, (0.92, 0.57, 1.63, 0.25, 8.4)), (13, 34, (4.00, 2.38, 1.68, 0.77, 3.5))],
)
def test_akutans_swarms_during_inflation(inside, total, figures):
    times_ns = np.repeat([MONTH_NS, 100 * MONTH_NS], [inside, total - inside])
    contrast = contrast_counts(times_ns, STUDY, INFLATING)
    assert contrast[2:] == pytest.approx(figures, rel=0.015)
    assert not contrast.significant


def test_nothing_outside_leaves_the_ratio_open():
    contrast = contrast_counts(np.full(9, MONTH_NS), STUDY, INFLATING)
    assert (contrast.ratio, contrast.ratio_high, contrast.significant) == (None, None, True)
    assert contrast_counts(np.full(9, MONTH_NS), STUDY, Coverage()).inside_per_year is None


def test_clustered_events_do_not_fool_the_interval_but_a_real_rise_shows():
    fooled = 0
    for seed in range(40):
        times_ns = np.repeat(np.random.default_rng(seed).integers(145 * MONTH_NS, size=200), 20)
        fooled += contrast_totals(times_ns, STUDY, INFLATING).significant
    assert fooled <= 4
    moments = np.where(INFLATING.contains(times_ns), 5e12, 1e12)
    contrast = contrast_totals(times_ns, STUDY, INFLATING, moments)
    assert 1 < contrast.ratio_low < 5 < contrast.ratio_high
