from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.formats.table import TIME_FIELDS, ReadOptions, has_time, read_table, read_times
from pillan.model.errors import InputError
from pillan.model.time import from_datetime, parse_time


def times(folder, content, series=None, **options):
    path = folder / "times.csv"
    path.write_text(content, encoding="utf-8")
    table = read_table(path, TIME_FIELDS, has_time, "a time column")
    return read_times(table, ReadOptions(**options), series=series).time_ns


@pytest.mark.parametrize(
    "content",
    [
        "time\n2004-09-24T13:05:07.25Z",
        "time\n2004/9/24 13:05:07,250",
        "time\n2004-09-24 09:05:07.25-04:00",
        "time\n2004-09-24T18:35:07.25+0530",
        "time\n2004-09-24 10:05:07.25 UTC-3",
        "time\n24.09.2004 13:05:07.25",
        "time\n9/24/2004 1:05:07.25 PM",
        "time\n24-09-2004 1:05:07,25 p. m.",
        "time\n24-Sep-04 13:05:07.25",
        "time\nviernes, 24 de septiembre de 2004 13:05:07.25",
        "time\nFri, Sep 24th, 2004 13:05:07.25 GMT",
        "time\n20040924T130507.25",
        "time\n20040924130507.25",
        "time\n2004-268T13:05:07.25",
        "timestamp\n1096031107.25",
        "time\n1096031107250",
        "time\n1096031107250000000",
        "Tiempo UTC-4\n24-09-2004 09:05:07.25",
        "Hora local,Time (UTC)\n2004-09-24 09:05:07.25,2004-09-24 13:05:07.25",
        "Fecha,Hora\n24/09/2004,13:05:07.25",
        "date,time\n2004-09-24 00:00:00,13:05:07.25",
        "date,time\n20040924,130507.25",
        "date,time,time zone\n2004-09-24,06:05:07.25,America/Los_Angeles",
        "año,mes,día,hora,minuto,segundo\n2004,9,24,13,5,7.25",
        "yyyy,mm,dd,hh,mm,ss,utc_shift\n2004.0,9.0,24.0,5.0,5.0,7.25,-8",
        "year,doy,hour,minute,second,microsecond\n2004,268,13,5,7,250000",
    ],
)
def test_one_instant_in_many_spellings(tmp_path, content):
    assert times(tmp_path, content) == [parse_time("2004-09-24T13:05:07.25")]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("fecha\nEne-2018", "2018-01-01"),
        ("year,month\n2018,2", "2018-02-01"),
        ("date\n20180203", "2018-02-03"),
        ("date,hour\n2018-02-03,24", "2018-02-04"),
        ("date,time\n2018-02-03,730", "2018-02-03T07:30"),
        ("Fecha (dd/mm/aaaa)\n03/02/2018", "2018-02-03"),
        ("time\n2018-02-03 10:59:60.0", "2018-02-03T11:00"),
    ],
)
def test_coarse_times(tmp_path, content, expected):
    assert times(tmp_path, content) == [parse_time(expected)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time\n03/02/2019 10:00", "line 2: .*--day-first or --month-first"),
        ("time\n24/09/04 10:00", "two-digit year.*--day-first"),
        ("time\n13/02/2019\n14/02/2019\n02/15/2019", "line 4"),
        ("Hora local\n2019-02-03 10:00", "--timezone"),
        ("time (AKST)\n2019-02-03 10:00", "--timezone"),
        ("Sismos en hora local\ntime\n2019-02-03 10:00", "--timezone"),
        ("time\n10:00:00", "no date column"),
        ("time\n12.5", "line 2"),
        ("time\n1096031107\n1096031108\n0", "line 4"),
        ("date\n20190203\n20190204\n20191399", "line 4"),
        ("date,time\n2019-02-03,10:00\n2019-02-04,", "line 3"),
        ("time\n2019-02-03 25:00", "line 2"),
        ("year,doy\n2019,366", "line 2"),
    ],
)
def test_doubt_names_the_line_or_the_option(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        times(tmp_path, content)


def test_options_settle_what_the_file_leaves_open(tmp_path):
    content = "Hora local\n03/02/2019 10:00"
    assert times(tmp_path, content, day_first=True, timezone="america/santiago") == [
        parse_time("2019-02-03T13:00")
    ]
    assert times(tmp_path, content, day_first=False, timezone="UTC-4") == [
        parse_time("2019-03-02T14:00")
    ]
    stated = "time UTC\n2019-02-03 10:00"
    assert times(tmp_path, stated, timezone="UTC-4") == [parse_time("2019-02-03T10:00")]
    with pytest.raises(InputError, match="not a time zone"):
        ReadOptions(timezone="Chile/Llaima")


@pytest.mark.parametrize("step", [1, -1])
def test_an_hourly_series_runs_through_the_repeated_hour(tmp_path, step):
    hours = [datetime(2019, 4, 7, tzinfo=UTC) + timedelta(hours=h) for h in range(6)][::step]
    local = [f"{hour.astimezone(ZoneInfo('America/Santiago')):%F %R}" for hour in hours]
    assert len(set(local)) == 5
    read = times(tmp_path, "\n".join(["time", *local]), [""] * 6, timezone="America/Santiago")
    assert read == [from_datetime(hour) for hour in hours]


def test_a_skipped_hour_is_refused_but_its_day_is_not(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*skipped"):
        times(tmp_path, "time\n2019-09-08 00:30", timezone="America/Santiago")
    day = times(tmp_path, "date\n2019-09-08", timezone="America/Santiago")
    assert day == [parse_time("2019-09-08T04:00")]


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)),  # noqa: DTZ001
    st.sampled_from(
        ["%FT%T.%f", "%d/%m/%Y %T,%f", "%d %B %Y %I:%M:%S.%f %p", "%Y%m%d%H%M%S.%f", "%Y.%j %T.%f"]
    ),
)
def test_what_strftime_writes_comes_back(tmp_path, moment, pattern):
    read = times(tmp_path, f"time\n{moment:{pattern}}", day_first=True)
    assert read == [from_datetime(moment)]
