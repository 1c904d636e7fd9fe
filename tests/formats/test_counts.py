"""Tables of daily counts."""

import numpy as np
import pytest

from pillan.formats.counts import read_counts
from pillan.formats.table import ReadOptions
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, format_day, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import missing_records

NOW_NS = parse_time("2020-06-01T12:00")


def read(tmp_path, text, timezone=None, **options):
    (tmp_path / "a.csv").write_text(text.replace("|", "\n"))
    return read_counts([tmp_path / "a.csv"], ReadOptions(timezone), NOW_NS, **options).records


def brief(days):
    return {(int(format_day(each.day_ns)[-2:]), each.event_class): each.events for each in days}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Fecha;Eventos|13/01/2020;4|14/01/2020;s/d|15/01/2020;-999", {(13, None): 4}),
        (",count|2020-01-01 00:00:00,4.0", {(1, None): 4}),
        ("day,n|2020-01-01,4|2020-06-01,9", {(1, None): 4}),
        ("date;count|2020-01-01;4|2020-01-02;1.250", {(1, None): 4, (2, None): 1250}),
        ("date;count|2020-01-01;0.000|2020-01-02;2.000", {(1, None): 0, (2, None): 2}),
        ("year,month,day,count|2020,1,2,4", {(2, None): 4}),
        (
            "date,type,count|2020-01-01,VTA,1|2020-01-01,VTB,2|2020-01-01,odd,5",
            {(1, "VT"): 3, (1, "unknown"): 5},
        ),
        (
            "No,date,VT,LP count,total|7,2020-01-01,1,2,4",
            {(1, "VT"): 1, (1, "LP"): 2, (1, "unknown"): 1},
        ),
        (
            "#Daily histogram|#YYYY-mm-dd Daily_Total(#);Daily_Count;Daily_Moment(N.m);"
            "Daily_Energy(J)|2020-01-01;7;0;0.0e+00",
            {(1, None): 7},
        ),
    ],
)
def test_each_layout_gives_its_counts(tmp_path, text, expected):
    assert brief(read(tmp_path, text)) == expected


def test_a_day_without_a_row_is_unrecorded_unless_the_user_says_zero(tmp_path):
    text = "date,count|2020-01-01,4|2020-01-03,1"
    assert brief(read(tmp_path, text)) == {(1, None): 4, (3, None): 1}
    assert brief(read(tmp_path, text, absent_is_zero=True))[2, None] == 0


def test_a_local_day_follows_the_change_of_clocks(tmp_path):
    [day] = read(tmp_path, "date,count|2020-03-29,4", "Europe/Rome")
    assert (day.span.start_ns, day.span.duration_ns) == (day.day_ns - HOUR_NS, 23 * HOUR_NS)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-01-01,1.5|2020-01-02,-3", "line 2: .*whole number.*line 3: .*whole number"),
        ("2020-01-01,1|2020-01-01,2", "line 3: it repeats the day of line 2"),
        ("2020-01-01T00:00,1|2020-01-01T01:00,2", "line 3: it is not at the start of a day"),
        ("2020-01,100", "gives a month"),
        ("|".join(f"2020-01-{day:02},5" for day in range(1, 31, 7)), "each week or month"),
        ("2030-01-01,1", "no count of a day that has ended"),
        ("2020-01-01,", "no count"),
    ],
)
def test_what_is_no_daily_count_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"date,count|{rows}")


def missing_in(*runs):
    """Each run is a number of days, and how many of each ten have events."""
    active = np.concatenate([np.arange(days) % 10 < busy for days, busy in runs])
    starts_ns = np.flatnonzero(active) * DAY_NS
    listed = Coverage([Span(0, active.size * DAY_NS)])
    missing = missing_records(np.column_stack([starts_ns, starts_ns + DAY_NS]), listed)
    return [(start // DAY_NS, end // DAY_NS) for start, end in missing.spans]


def test_only_long_runs_of_zeros_in_a_busy_log_are_missing_records():
    busy = 3000, 10
    assert missing_in((400, 0), (10, 5), (300, 0), busy, (200, 0), busy) == [(0, 710), (3710, 3910)]
    assert missing_in(busy, (60, 0), busy, (500, 0)) == []
    assert missing_in((400, 0), (200, 10)) == missing_in((400, 0)) == []
