"""The weather feed, against a loopback server that answers as Open-Meteo does."""

import time

import pytest
from structlog.testing import capture_logs

from pillan.formats.weather.open_meteo import RateLimitError
from pillan.model.errors import UnavailableError
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, format_time, parse_time
from pillan.store.span_sets import SpanSet
from pillan.store.tables.history import weather_fetched
from pillan.weather.feed import WeatherFeed
from tests.support.commands import wait_for
from tests.support.history_files import write
from tests.support.open_meteo import FakeOpenMeteo, temperature_c

NOW_S = parse_time("2024-03-20T10:30") // SECOND_NS


def configured(pillan, server):
    pillan("init", "--name", "Llaima", "--summit=-38.697,-71.730")
    return pillan.set(**{f"weather__{key}": url for key, url in server.urls.items()})


def feed_of(pillan, database, server):
    volcano = pillan.project.volcano()
    return WeatherFeed(volcano, database, clock_s=lambda: server.now_s, sleep=server.sleep)


def assert_unbroken(rows, first, last):
    times_s = [parse_time(row["time"]) // SECOND_NS for row in rows]
    assert times_s == list(
        range(*(parse_time(t) // SECOND_NS + i for i, t in enumerate((first, last))), 3600)
    )
    assert [row["temperature_c"] for row in rows] == list(map(temperature_c, times_s))


def test_it_fills_back_to_the_history_through_faults_and_stores_no_forecast(pillan, database_url):
    with FakeOpenMeteo(NOW_S) as server:
        configured(pillan.set(database__url=database_url), server)
        with pillan.database() as database:
            feed = feed_of(pillan, database, server)
            feed.poll()
            assert_unbroken(pillan.rows("weather"), "2024-03-06", "2024-03-20T10:00")
            server.requests.clear()
            feed.poll()
            assert not server.requests

            pillan("import", "catalogue", write(pillan, "a.csv", "time", "2023-01-15T12:00"))
            server.sleep(3600)
            server.faults.extend([502, None, None, None, *["drop"] * 4])
            with pytest.raises(UnavailableError):
                feed.poll()
            assert pillan.rows("weather", "--end", "2023-01-02")
            server.sleep(300)
            server.requests.clear()
            feed.poll()
            assert min(query["start_date"] for *_, query in server.requests) == "2023-12-30"
    assert_unbroken(pillan.rows("weather"), "2023-01-01", "2024-03-20T11:00")


def test_hours_that_were_fetched_without_snowfall_are_fetched_again(pillan):
    with FakeOpenMeteo(NOW_S) as server, configured(pillan, server).database() as database:
        with database.write("llaima") as connection:
            key = {"volcano": "llaima", "station": "Open-Meteo -38.70,-71.73"}
            SpanSet(connection, weather_fetched, **key).add([Span(0, NOW_S * SECOND_NS)])
        feed_of(pillan, database, server).poll()
    assert {row["snowfall_cm"] for row in pillan.rows("weather", "--end", "2024-03-09")} == {
        0,
        1.05,
    }


def test_a_key_without_the_archive_gives_recent_weather_and_the_rest_once_it_has_it(pillan):
    with FakeOpenMeteo(NOW_S) as server, configured(pillan, server).database() as database:
        pillan("import", "catalogue", write(pillan, "a.csv", "time", "2023-01-15T12:00"))
        feed, server.has_archive = feed_of(pillan, database, server), False
        with capture_logs() as logs:
            for _ in range(2):
                feed.poll()
                server.sleep(3600)
        [warning] = [each["event"] for each in logs if each["log_level"] == "warning"]
        assert "over 91 days ago" in warning
        assert "Your plan does not include this API" in warning
        assert_unbroken(pillan.rows("weather"), "2023-12-20T11:00", "2024-03-20T11:00")
        server.has_archive = True
        feed.poll()
    assert feed.lack is None
    assert_unbroken(pillan.rows("weather"), "2023-01-01", "2024-03-20T12:00")


def test_an_outage_of_the_archive_does_not_withhold_recent_weather(pillan):
    with FakeOpenMeteo(NOW_S) as server, configured(pillan, server).database() as database:
        server.faults.extend([502] * 4)
        with pytest.raises(UnavailableError):
            feed_of(pillan, database, server).poll()
    assert_unbroken(pillan.rows("weather"), "2024-03-06", "2024-03-20T10:00")


def test_check_and_jobs_say_what_a_key_without_the_archive_misses(pillan):
    with FakeOpenMeteo(time.time()) as server:
        server.has_archive = False
        lines = configured(pillan, server)("check").stdout.splitlines()
        [line] = [each for each in lines if "Open-Meteo has" in each]
        assert line.startswith("warning")
        assert "over 91 days ago" in line
        assert "over 91 days ago" in pillan("jobs").stderr
    assert pillan.rows("weather")


def test_it_waits_out_a_rate_limit(pillan):
    with FakeOpenMeteo(NOW_S) as server, configured(pillan, server).database() as database:
        feed = feed_of(pillan, database, server)
        server.faults.append("daily")
        with pytest.raises(RateLimitError):
            feed.poll()
        server.sleep(13 * 3600)
        feed.poll()
        assert len(server.requests) == 1
        server.sleep(3600)
        feed.poll()
    assert pillan.rows("weather")[-1]["time"] == "2024-03-21T00:00:00.000Z"


def test_check_tries_it_and_jobs_and_the_service_fetch_it(pillan):
    with FakeOpenMeteo(time.time(), api_key="hush") as server:
        configured(pillan, server).set(weather__api_key="wrong")
        assert "refused" in (refusal := pillan.refusal("check"))
        assert "wrong" not in refusal
        assert "weather is not up to date" in pillan("jobs").stderr
        assert "Open-Meteo has" in pillan.set(weather__api_key="hush")("check").stdout
        assert pillan.rows("weather") == []

        week_ago = format_time(time.time_ns() - 7 * 86_400 * SECOND_NS)
        pillan("jobs", "--end", week_ago)
        assert pillan.rows("weather")
        assert not pillan.rows("weather", "--start", week_ago)
        with pillan.start("run", "--role", "jobs") as service:
            wait_for(lambda: pillan.rows("weather", "--start", week_ago))
            assert service.stop() == 0
            assert "hush" not in service.output


def test_it_is_off_until_both_addresses_and_a_place_are_given(pillan):
    pillan("init", "--name", "Llaima")
    assert "weather" not in pillan("check").stdout.replace(str(pillan.folder), "")
    with FakeOpenMeteo(NOW_S) as server:
        pillan.set(weather__archive_url=server.urls["archive_url"])
        assert "together" in pillan.refusal("check")
        pillan.set(weather__forecast_url=server.urls["forecast_url"])
        assert "summit" in pillan.refusal("check")
        assert not server.requests
