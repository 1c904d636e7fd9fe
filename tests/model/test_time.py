import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.errors import InputError
from pillan.model.time import ceil_to, floor_to, format_time, from_datetime, parse_time, to_datetime

TIMES_NS = st.integers(-8 * 10**18, 8 * 10**18)


@pytest.mark.parametrize(
    "text",
    [
        "2004-09-24",
        " 2004-09-24t00:00:00z ",
        "2004-09-24 00:00",
        "20040924T000000",
        "2004-09-23T20:00:00-04:00",
    ],
)
def test_ways_to_write_one_time(text):
    assert parse_time(text) == 1_095_984_000 * 10**9


@pytest.mark.parametrize(
    "text", ["", "24/09/2004", "2004-02-30", "now", "0001-01-01", "9999-12-31"]
)
def test_what_is_no_time_is_named(text):
    with pytest.raises(InputError, match=repr(text)):
        parse_time(text)


@given(TIMES_NS)
def test_text_and_datetimes_agree_with_numpy_and_come_back(time_ns):
    milliseconds = time_ns // 10**6
    assert format_time(time_ns) == f"{np.datetime64(milliseconds, 'ms')}Z"
    assert parse_time(format_time(np.int64(time_ns))) == milliseconds * 10**6
    assert from_datetime(to_datetime(time_ns)) == time_ns // 1000 * 1000


@given(TIMES_NS, st.integers(1, 10**14))
def test_grid_points_lie_on_either_side(time_ns, step_ns):
    low, high = floor_to(time_ns, step_ns), ceil_to(time_ns, step_ns)
    assert low % step_ns == high % step_ns == 0
    assert time_ns - step_ns < low <= time_ns <= high < time_ns + step_ns
