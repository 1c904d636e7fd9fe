import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.formats.table import ReadOptions
from pillan.formats.weather.reader import read_weather
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from tests.support.needs import shared
from tests.support.open_meteo import interval

WIND, DAILY = "agrometeorologia-20230407223024.xlsx", "agrometeorologia-20240222121632.csv"
MONTHLY, BERLIN = "agrometeorologia-20250801160221.csv", "open-meteo-52.52N13.42E38m.csv"
TENTHS, SITKA = "CI000085934-first24.csv", "sitka_weather_2018_full.csv"
ADELAIDE = "open_meteo_archive.json"


def real(name):
    return read_weather([shared(f"weather/{name}")]).records


def load(folder, text, **options):
    (folder / "weather.csv").write_text(text)
    return read_weather([folder / "weather.csv"], ReadOptions(**options)).records


@pytest.mark.parametrize(
    ("name", "rows", "first", "last", "temperature_c", "rain_mm", "hours"),
    [
        (WIND, 8760, "2021-10-01T04:00", "2022-10-01T03:00", None, None, 1),
        (DAILY, 366, "2023-01-01T04:00", "2024-01-01T04:00", 21.2, None, 24),
        (MONTHLY, 91, "2018-01-01T04:00", "2025-07-01T04:00", None, 0, 31 * 24),
        (TENTHS, 24, "1963-07-02", "1964-06-11", 1.8, None, 24),
        (SITKA, 405, "2018-01-01", "2019-02-11", 6.1111, 11.43, 24),
        (ADELAIDE, 72, "2025-01-09T14:30", "2025-01-12T13:30", 20.3, 0, 1),
        (BERLIN, 24, "2024-11-14T00:00", "2024-11-14T23:00", 3.0, 0, 1),
    ],
)
def test_real_exports(name, rows, first, last, temperature_c, rain_mm, hours):
    records = real(name)
    assert len(records) == rows
    assert (records[0].time_ns, records[-1].time_ns) == (parse_time(first), parse_time(last))
    assert (records[0].temperature_c, records[0].precipitation_mm) == (temperature_c, rain_mm)
    assert interval(records[0]).duration_ns == hours * HOUR_NS
    if name == WIND:
        assert records[-1].station == "Austral, Valdivia"
        assert records[-1].wind_speed_m_s == pytest.approx(6.2 / 3.6, abs=1e-4)


def test_real_details():
    assert sum(record.precipitation_mm for record in real(MONTHLY)) == pytest.approx(1579.3)
    first, _, wet = real(TENTHS)[:3]
    assert (first.temperature_min_c, first.temperature_max_c) == (0, None)
    assert (wet.time_ns, wet.precipitation_mm) == (parse_time("1963-07-18"), 3)
    assert (real(SITKA)[0].temperature_min_c, real(SITKA)[0].temperature_max_c) == (3.3333, 8.8889)
    (wet,) = (record for record in real(BERLIN) if record.precipitation_mm)
    assert interval(wet) == (parse_time("2024-11-14T04:00"), parse_time("2024-11-14T05:00"))


@pytest.mark.parametrize("name", [DAILY, MONTHLY, TENTHS, SITKA, BERLIN])
@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_saving_again_in_a_spreadsheet_changes_nothing(tmp_path, name, separator, encoding):
    rows = list(csv.reader(io.StringIO(shared(f"weather/{name}").read_text("utf-8-sig"))))
    header = max(
        at for at, row in enumerate(rows[:7]) if row and row[0][:2].lower() in {"ti", "st"}
    )
    rows[header] = [cell.upper() for cell in rows[header]]
    for row in rows[header + 1 :]:
        row[:] = [cell.strip().replace(".", ",") for cell in row]
    with (tmp_path / "saved.txt").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows([["My weather"], [], *rows])
    assert read_weather([tmp_path / "saved.txt"]).records == real(name)


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        ("time,temp\n2020-01-01,50", "imperial", (10, None, None)),
        ("time,temp_c,wind\n2020-01-01,5,36", "km/h", (5, None, 10)),
        ("time,rain\n2020-01-01,2", "metric,in", (None, 50.8, None)),
        ("STATION,DATE,TAVG,PRCP\nX,2020-01-01,41,0", "tenths", (4.1, 0, None)),
        ("STATION,DATE,TAVG,PRCP\nX,2020-01-01,-99,0", "tenths", (-9.9, 0, None)),
    ],
)
def test_units_in_doubt_are_asked_for(tmp_path, text, units, expected):
    with pytest.raises(InputError, match=r"does not state the unit of .* --units"):
        load(tmp_path, text)
    (record,) = load(tmp_path, text, units=units)
    assert (record.temperature_c, record.precipitation_mm, record.wind_speed_m_s) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("fecha;temperatura;lluvia\n2020-01-01;5,5;2", (5.5, 2)),
        ("date,temp (°F),rain\n2020-01-01,50,1", (10, 25.4)),
        ("date,t2m,rain (m)\n2020-01-01,283.15,0.002", (10, 2)),
        ("date,temp_c,rain (mm/h)\n2020-01-01,-999,0.5", (None, 12)),
        ("date,temp_c,rain_mm\n2020-01-01,1,T", (1, 0)),
        ("STATION,DATE,TMAX,TMIN,PRCP\nX,2020-01-01,8.9,3.3,11.4", (6.1, 11.4)),
        ('STATION,DATE,TAVG,PRCP,PRCP_ATTRIBUTES\nX,2020-01-01,182,9000,",X,S"', (18.2, None)),
    ],
)
def test_units_that_are_plain_enough(tmp_path, text, expected):
    (record,) = load(tmp_path, text)
    assert (record.temperature_c, record.precipitation_mm) == expected


def test_a_stated_unit_comes_before_the_option(tmp_path):
    assert load(tmp_path, "date,temp_c\n2020-01-01,50", units="imperial")[0].temperature_c == 50


def test_intervals_follow_the_step_and_do_not_bridge_a_gap(tmp_path):
    clocks = ["01:00", "02:00", "03:00", "09:00", "10:00"]
    text = "time,rain_mm\n" + "".join(f"2020-01-01 {clock},1\n" for clock in clocks)
    assert all(interval(r) == (r.time_ns - HOUR_NS, r.time_ns) for r in load(tmp_path, text))
    opened = load(tmp_path, text, stamp_opens=True)
    assert all(interval(r) == (r.time_ns, r.time_ns + HOUR_NS) for r in opened)


def test_local_days_follow_the_clocks(tmp_path):
    text = "date,rain_mm\n" + "".join(f"2021-09-0{day},1\n" for day in (4, 5, 6))
    days = load(tmp_path, text, timezone="America/Santiago")
    assert [interval(day).duration_ns // HOUR_NS for day in days] == [24, 23, 24]
    assert [day.end_ns for day in days[:2]] == [day.start_ns for day in days[1:]]


def test_dates_that_a_program_gave_a_midnight_are_still_days_or_months(tmp_path):
    text = "time,rain_mm\n2020-01-01 00:00,1\n2020-{} 00:00,1\n2020-{} 00:00,1\n"
    start_ns = parse_time("2020-01-01")
    assert interval(load(tmp_path, text.format("01-02", "01-03"))[0]) == (
        start_ns,
        start_ns + DAY_NS,
    )
    assert interval(load(tmp_path, text.format("02-01", "03-01"))[1]).duration_ns == 29 * DAY_NS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2020-01-02,warm,0", "'warm' .* is not a number"),
        ("2020-01-02,85,0", "not a possible temperature"),
        ("2020-01-02,5,-3", "not a possible precipitation"),
        ("2020-01-01,6,0", "repeats the time of line 2"),
        ("2020-02-30,5,0", "not a date"),
        ("43832,5,0", "spreadsheet's day number"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        load(tmp_path, f"date,temp_c,rain_mm\n2020-01-01,5,0\n{row}\n2020-01-03,5,0\n")


def test_files_of_one_station_are_joined(tmp_path):
    (tmp_path / "a.csv").write_text("date,temp_c\n2020-01-01,5\n")
    (tmp_path / "b.csv").write_text("date,rain_mm\n2020-01-01,2\n")
    (tmp_path / "notes.txt").write_text("The gauge was cleaned.\n")
    weather = read_weather([tmp_path], ReadOptions(station="Melipeuco"))
    assert [(r.station, r.temperature_c, r.precipitation_mm) for r in weather.records] == [
        ("Melipeuco", 5, 2)
    ]
    assert "notes.txt" in weather.report.notes[-1]


@pytest.mark.parametrize(
    ("name", "now", "kept"), [(BERLIN, "2024-11-14T05:59", 6), (ADELAIDE, "2025-01-09T15:30", 2)]
)
def test_forecast_hours_in_an_export_are_left_out(name, now, kept):
    weather = read_weather([shared(f"weather/{name}")], now_ns=parse_time(now))
    assert len(weather.records) == kept
    assert "of forecast" in weather.report.notes[-1]


def test_open_meteo_csv_with_an_offset_two_places_and_two_tables(tmp_path):
    records = load(
        tmp_path,
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone\n"
        "0,-38.7,-71.7,3000,-10800,America/Santiago\n1,-39.4,-71.9,2800,-10800,America/Santiago\n\n"
        "location_id,time,temperature_2m (°F)\n0,2024-01-01T00:00,50\n0,2024-01-01T01:00,41\n"
        "1,2024-01-01T00:00,32\n1,2024-01-01T01:00,NaN\n\n"
        "location_id,time,temperature_2m_max (°F),rain_sum (inch)\n0,2024-01-01,50,0\n",
    )
    assert [(r.station[11:], r.time_ns, r.temperature_c) for r in records] == [
        ("-38.70,-71.70", parse_time("2024-01-01T03:00"), 10),
        ("-38.70,-71.70", parse_time("2024-01-01T04:00"), 5),
        ("-39.40,-71.90", parse_time("2024-01-01T03:00"), 0),
    ]


DAILY_ANSWER = {
    "latitude": 1,
    "longitude": 2,
    "utc_offset_seconds": 3600,
    "daily_units": {"precipitation_sum": "inch"},
    "daily": {"time": ["2024-01-01", "2024-01-02"], "precipitation_sum": [1, None]},
}


def test_open_meteo_json_of_days(tmp_path):
    (record,) = load(tmp_path, json.dumps(DAILY_ANSWER))
    assert record.precipitation_mm == 25.4
    assert interval(record) == (parse_time("2023-12-31T23:00"), parse_time("2024-01-01T23:00"))


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, min_size=2, max_size=2),
    max_leaves=3,
)


@given(st.sampled_from([*DAILY_ANSWER, *DAILY_ANSWER["daily"]]), ANY_JSON)
def test_a_damaged_answer_is_read_or_refused(tmp_path_factory, key, value):
    answer = DAILY_ANSWER | {"daily": DAILY_ANSWER["daily"] | {key: value}} | {key: value}
    try:
        records = load(tmp_path_factory.getbasetemp(), json.dumps(answer))
    except InputError:
        return
    assert all(0 <= record.precipitation_mm < 2500 for record in records)


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        ("date,wteq_cm,snwd_cm\n2020-01-01,12.5,60", None, (125, None)),
        ("date,snow_water_mm,snowfall_cm\n2020-01-01,125,7", None, (125, 7)),
        ("date,station,SWE (in),new snow (in)\n2020-01-01,a,10,1", None, (254, 2.54)),
        ("date,swe\n2020-01-01,12.5", "cm", (125, None)),
        ("date,precipitation_mm,snowfall\n2020-01-01,12,152", "mm", (None, None)),
    ],
)
def test_snow_is_read_only_in_a_unit_that_is_stated(tmp_path, text, units, expected):
    [record] = load(tmp_path, text, units=units)
    assert (record.snow_water_mm, record.snowfall_cm) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [("date,swe\n2020-01-01,12", "--units"), ("date,swe_m\n2020-01-01,120", "not a possible snow")],
)
def test_snow_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)
