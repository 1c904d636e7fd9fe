"""The inverse rate, on events at known times."""

import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.inverse_rate import fitting_width_ns, inverse_rates


def minutes(start, end):
    return Span(start * MINUTE_NS, end * MINUTE_NS)


def test_a_gap_and_an_unfinished_bin_do_not_read_as_a_slower_rate():
    times_ns = np.arange(*minutes(0, 300), 2 * MINUTE_NS)
    exposed = Coverage([minutes(0, 100), minutes(160, 300)])
    found = inverse_rates(times_ns, exposed, minutes(0, 190), HOUR_NS)
    assert found.counts.tolist() == [30, 20, 10, 5]
    assert found.exposure == pytest.approx([1, 2 / 3, 1 / 3, 1])
    assert found.minutes == pytest.approx([2, 2, np.nan, 2], nan_ok=True)


def test_the_interval_is_poissons_and_two_events_give_no_value():
    times_ns = MINUTE_NS * np.array([*range(10), 70, 80])
    found = inverse_rates(times_ns, Coverage([minutes(0, 181)]), minutes(0, 181), HOUR_NS)
    assert found.sparse.tolist() == [False, True, True, False]
    # The tables give 4.795 to 18.39 for a count of 10.
    interval = found.low_minutes[0], found.high_minutes[0]
    assert interval == pytest.approx((60 / 18.39, 60 / 4.795), rel=1e-3)
    assert np.isnan([found.minutes[1:], found.low_minutes[1:], found.high_minutes[1:]]).all()


@pytest.mark.parametrize(
    ("days", "apart_min", "width_min"),
    [(0.5, 1, 10), (0.5, 3, 30), (0.5, 200, 60), (3, 1, 60), (10, 80, 720), (60, 1, 1440)],
)
def test_bins_are_as_narrow_as_the_events_allow(days, apart_min, width_min):
    span = Span(0, round(days * DAY_NS))
    times_ns = np.arange(*span, apart_min * MINUTE_NS)
    assert fitting_width_ns(times_ns, span) == width_min * MINUTE_NS
