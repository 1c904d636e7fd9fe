"""`pillan import weather`, `episodes` and `stations`."""

import numpy as np
import pytest

from pillan.model.time import format_time
from tests.support.gnss import simulated_station
from tests.support.history_files import write
from tests.support.needs import shared

# Rows with a value, the first and last time, and first values, from the folder's README.
REAL_WEATHER = {
    "agrometeorologia-20230407223024.xlsx": (8760, "2021-10-01T04:00", "2022-10-01T03:00", {}),
    "agrometeorologia-20240222121632.csv": (
        *(366, "2023-01-01T04:00", "2024-01-01T04:00"),
        {"temperature_c": 21.2},
    ),
    "agrometeorologia-20250801160221.csv": (
        *(91, "2018-01-01T04:00", "2025-07-01T04:00"),
        {"precipitation_mm": 0},
    ),
    "CI000085934-first24.csv": (
        *(24, "1963-07-02T00:00", "1964-06-11T00:00"),
        {"temperature_c": 1.8, "temperature_min_c": 0, "precipitation_mm": None},
    ),
    "sitka_weather_2018_full.csv": (
        *(405, "2018-01-01T00:00", "2019-02-11T00:00"),
        {"temperature_max_c": 8.9, "temperature_min_c": 3.3, "precipitation_mm": 11.43},
    ),
    "open_meteo_archive.json": (
        *(72, "2025-01-09T14:30", "2025-01-12T13:30"),
        {"temperature_c": 20.3, "precipitation_mm": 0},
    ),
    "open-meteo-52.52N13.42E38m.csv": (
        *(24, "2024-11-14T00:00", "2024-11-14T23:00"),
        {"temperature_c": 3.0, "precipitation_mm": 0},
    ),
}


@pytest.fixture
def llaima(pillan):
    pillan("init", "--name", "Llaima")
    return pillan


@pytest.fixture
def on_each_database(llaima, database_url):
    return llaima.set(database__url=database_url)


@pytest.mark.parametrize("name", REAL_WEATHER)
def test_real_weather_imports_unedited(llaima, name):
    count, first, last, values = REAL_WEATHER[name]
    llaima("import", "weather", shared(f"weather/{name}"))
    rows = llaima.rows("weather")
    assert (len(rows), rows[0]["time"][:16], rows[-1]["time"][:16]) == (count, first, last)
    assert {key: rows[0][key] for key in values} == pytest.approx(values, abs=0.04)
    if name.endswith("xlsx"):
        assert rows[-1]["wind_speed_m_s"] == pytest.approx(6.2 / 3.6, abs=0.001)
    if count == 91:
        assert sum(row["precipitation_mm"] for row in rows) == pytest.approx(1579.3)


def test_weather_is_revised_in_place_and_an_unknown_value_erases_nothing(on_each_database):
    pillan = on_each_database
    first = write(pillan, "a.csv", "date,temp_c,rain_mm", "2020-01-01,5,1", "2020-01-02,6,2")
    pillan("import", "weather", first)
    assert "2 already stored" in pillan("import", "weather", first).stdout
    later = write(pillan, "b.csv", "date,temp_c", "2020-01-02,7", "2020-01-03,8")
    assert "1 new, 1 revised" in pillan("import", "weather", later).stdout
    rows = pillan.rows("weather", "--start", "2020-01-02", "--station", "local")
    assert [(row["temperature_c"], row["precipitation_mm"]) for row in rows] == [(7, 2), (8, None)]


def test_doubtful_weather_names_its_option_or_line_and_stores_nothing(llaima):
    bare = write(llaima, "a.csv", "date,temperature,wind", "03/02/2019,41,10", "04/02/2019,50,20")
    assert "--day-first" in llaima.refusal("import", "weather", bare, "--units", "imperial")
    assert "--units" in llaima.refusal("import", "weather", bare, "--month-first")
    bad = write(llaima, "b.csv", "date,temp_c", "2020-01-01,5", "2020-01-02,warm", "2020-01-03,5")
    assert "line 3" in llaima.refusal("import", "weather", bad)
    assert llaima.rows("weather") == []
    llaima("import", "weather", bare, "--month-first", "--units", "imperial", "--station", "hut")
    row = llaima.rows("weather")[0]
    assert (row["time"][:10], row["station"], row["temperature_c"]) == ("2019-03-02", "hut", 5)


def test_episodes_are_listed_typed_ended_and_replaced(on_each_database):
    pillan = on_each_database

    def periods():
        rows = pillan.rows("episodes", "--periods")
        return [(row["start"][:13], row["end"] and row["end"][:13]) for row in rows]

    listed = write(pillan, "a.csv", "start,end", "2008-01,2008-07", "2016-08-14,ongoing")
    pillan("import", "episodes", listed)
    assert "2 already stored" in pillan("import", "episodes", listed).stdout
    assert periods() == [("2008-01-01T00", "2008-08-01T00"), ("2016-08-14T00", None)]
    pillan("import", "episodes", "--from", "2016-08-14", "--to", "2016", "--label", "second")
    assert periods()[1:] == [("2016-08-14T00", "2017-01-01T00")]
    typed = ("--from", "2019-02", "--to", "2019-03-05", "--timezone", "UTC-4")
    pillan("import", "episodes", *typed, "--replace")
    assert periods() == [("2019-02-01T04", "2019-03-06T04")]
    assert "does not end after" in pillan.refusal(
        "import", "episodes", "--from", 2020, "--to", 2019
    )
    assert "either" in pillan.refusal("import", "episodes")


def test_a_longer_gnss_series_revises_its_episode(llaima):
    times_ns, heights = simulated_station(0, years=8, ramps=[(3, 4, 60)])
    rows = [f"{format_time(t)[:10]},{mm:.1f}" for t, mm in zip(times_ns, heights, strict=True)]
    for part in (rows[:-300], rows):
        series = write(llaima, "gnss.csv", "date,up", *part)
        llaima(
            "import", "episodes", series, "--units", "mm", "--component", "up", "--station", "L1"
        )
        [episode] = llaima.rows("episodes", "--periods")
        assert (episode["station"], episode["displacement_mm"]) == ("L1", pytest.approx(60, abs=15))


def test_stations_join_a_new_project_and_every_comment_stays(llaima):
    path = llaima.folder / "pillan.toml"
    path.chmod(0o640)
    before = path.read_text().splitlines()
    llaima("import", "stations", shared("redoubt-2009/stations.xml"))
    after = path.read_text()
    assert set(before) - set(after.splitlines()) == {"stations = []"}
    volcano = llaima.project.volcano()
    assert "AV.REF" in [station.id for station in volcano.stations]
    assert volcano.settings.inventory.name == "stations.xml"
    assert "Wrote" not in llaima("import", "stations", shared("redoubt-2009/stations.xml")).stdout
    assert (path.read_text(), path.stat().st_mode & 0o777) == (after, 0o640)


@pytest.mark.parametrize(
    "entries",
    [
        'stations = [\n  { id = "VV.LLA", channels = ["HHZ"], latitude = 1 }, # mended\n'
        '  { id = "*.PIC" },\n  { id = "VV.OLD" }\n]',
        '[[volcanoes.a.stations]]\nid = "VV.LLA" # mended\nchannels = ["HHZ"]\n'
        '[[volcanoes.a.stations]]\nid = "*.PIC"\n[[volcanoes.a.stations]]\nid = "VV.OLD"',
    ],
)
def test_stations_are_revised_where_they_stand(pillan, entries):
    other = '[volcanoes.b]\nname = "B"\nstations = [{ id = "VV.LLA" }]'
    write(pillan, "pillan.toml", '[volcanoes.a]\nname = "A"', entries, other)
    rows = ["LLA,-38.78,-71.70", "VV.PIC,-38.71,-71.73", "VV.NEW,-38.70,-71.65"]
    table = write(pillan, "s.csv", "station,lat,lon", *rows)
    assert "several" in pillan.refusal("import", "stations", table)
    assert "kept: VV.OLD" in pillan("import", "stations", table, "--volcano", "a").stdout
    stations = pillan.project.volcano("a").stations
    assert [each.id for each in stations] == ["VV.LLA", "VV.PIC", "VV.OLD", "VV.NEW"]
    assert (stations[0].latitude, stations[0].channels) == (-38.78, ("HHZ",))
    assert "# mended" in (text := (pillan.folder / "pillan.toml").read_text())
    assert other in text


def test_a_station_in_another_letter_case_is_the_same_station(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    for name in ("Curacautín", "CURACAUTÍN"):
        lines = "date,station,temperature_c", f"2020-01-01,{name},3", f"2020-01-02,{name},4"
        pillan("import", "weather", write(pillan, "a.csv", *lines))
    assert [row["station"] for row in pillan.rows("weather")] == ["Curacautín"] * 2


def test_snow_water_is_listed_and_its_gain_is_correlated(llaima):
    days = np.arange("2020-01-01", "2020-05-01", dtype="datetime64[D]")
    gains_cm = np.random.default_rng(0).integers(0, 5, days.size)
    pillow = map("{},{}".format, days, gains_cm.cumsum())
    llaima("import", "weather", write(llaima, "snow.csv", "date,wteq_cm", *pillow))
    events = (
        f"{day + 2}T0{n}:00" for day, cm in zip(days, gains_cm, strict=True) for n in range(cm)
    )
    llaima("import", "catalogue", write(llaima, "events.csv", "time", *events))
    assert llaima.rows("weather")[-1]["snow_water_mm"] == 10 * gains_cm.sum()
    found = {row["variable"]: row for row in llaima.rows("correlate")}
    assert (found["snow"]["significant"], found["snow"]["lag_days"]) == (True, 2)
    assert "below freezing" in found["melt"]["reason"]
