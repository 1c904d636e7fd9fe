import logging
from datetime import date

import pytest

from pillan.formats.weather.open_meteo import OpenMeteo, RateLimitError
from pillan.model.errors import SettingsError, UnavailableError
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, parse_time
from tests.support.open_meteo import FakeOpenMeteo, interval, precipitation_mm, temperature_c

NOW_NS = parse_time("2024-03-20T14:25")
LAST_HOUR_NS = parse_time("2024-03-20T14:00")


@pytest.fixture
def server():
    with FakeOpenMeteo(NOW_NS // SECOND_NS) as fake:
        yield fake


def client_of(server, **changes):
    place = {"latitude": -38.697, "longitude": -71.73, "elevation_m": 3179}
    clock = {"clock_s": lambda: server.now_s, "sleep": server.sleep}
    return OpenMeteo(**server.urls | place | clock | changes)


def hours(client, start_ns=LAST_HOUR_NS, end_ns=None):
    return [record for batch in client.fetch(start_ns, end_ns) for record in batch]


@pytest.mark.parametrize("delay_days", [5, 9])
def test_back_fill_gives_every_past_hour_once(server, delay_days):
    server.era5_delay_days = delay_days
    start_ns = parse_time("2022-11-05T07:00")
    records = hours(client_of(server), start_ns)
    assert [r.time_ns for r in records] == list(range(start_ns, LAST_HOUR_NS + 1, HOUR_NS))
    for record in records:
        time_s = record.time_ns // SECOND_NS
        assert record.temperature_c == temperature_c(time_s)
        assert record.precipitation_mm == precipitation_mm(time_s)
        assert record.snowfall_cm == pytest.approx(0.7 * record.precipitation_mm)
        assert interval(record) == (record.time_ns - HOUR_NS, record.time_ns)
    assert {(r.station, r.wind_speed_m_s, r.modelled) for r in records} == {
        ("Open-Meteo -38.70,-71.73", 5.0, True)
    }
    assert [path for _, path, _ in server.requests] == ["/v1/archive"] * 2 + ["/v1/forecast"]
    assert server.requests[0][2]["elevation"] == "3179"


def test_forecasts_are_not_returned_even_if_our_clock_runs_ahead(server):
    client = client_of(server, clock_s=lambda: server.now_s + 6 * 3600)
    assert hours(client, LAST_HOUR_NS, NOW_NS + 3 * DAY_NS)[-1].time_ns == LAST_HOUR_NS


def test_old_hours_come_from_the_archive_alone(server):
    start_ns = parse_time("2004-09-23")
    assert len(hours(client_of(server), start_ns, start_ns + DAY_NS)) == 25
    assert [path for _, path, _ in server.requests] == ["/v1/archive"]


def test_passing_faults_are_retried_at_growing_intervals(server):
    server.faults += [502, "drop", 503]
    assert len(hours(client_of(server))) == 1
    assert [time_s - NOW_NS // SECOND_NS for time_s, _, _ in server.requests] == [0, 2, 6, 14]


def test_a_lasting_fault_keeps_the_batches_before_it(server):
    server.faults += [None] + [500] * 4
    batches = client_of(server).fetch(parse_time("2022-01-01"))
    assert len(next(batches)) == 364 * 24
    with pytest.raises(UnavailableError, match=r"4 tries \(status 500\)"):
        list(batches)


@pytest.mark.parametrize("body", [b"<html>Sign in</html>", b'{"hourly": {"time": [', b"[]"])
def test_an_answer_that_is_not_weather_is_a_fault(server, body):
    server.faults.append(body)
    with pytest.raises(UnavailableError, match="of no use"):
        hours(client_of(server))


def test_the_limit_of_a_minute_is_waited_out(server):
    server.faults.append("minutely")
    assert hours(client_of(server))
    assert server.requests[1][0] - server.requests[0][0] == 60


def test_after_the_limit_of_an_hour_nothing_is_sent_until_the_next(server):
    server.faults.append("hourly")
    client = client_of(server)
    for _ in range(2):
        with pytest.raises(RateLimitError) as refusal:
            hours(client)
    assert (refusal.value.wait_s, len(server.requests)) == (35 * 60, 1)
    server.sleep(refusal.value.wait_s)
    assert len(hours(client)) == 2


def test_a_long_back_fill_paces_itself_by_the_weight_of_its_calls(server):
    hours(client_of(server, limits={60: 60}), parse_time("2019-06-01"))
    weights = [
        (
            time_s,
            ((date.fromisoformat(q["end_date"]) - date.fromisoformat(q["start_date"])).days + 1)
            / 14,
        )
        for time_s, _, q in server.requests
    ]
    assert sum(weight for _, weight in weights) > 120
    for start_s, _ in weights:
        assert sum(weight for time_s, weight in weights if 0 <= time_s - start_s < 60) < 60


def test_the_key_is_sent_but_never_shown(server, caplog):
    caplog.set_level(logging.INFO)
    server.api_key = "right-secret"
    assert hours(client_of(server, api_key="right-secret"))
    with pytest.raises(SettingsError, match=r"API key \*\*\* is invalid"):
        hours(client_of(server, api_key="wrong-secret"))
    assert len(server.requests) == 2
    assert "apikey=***" in caplog.text
    assert "secret" not in caplog.text


def test_a_url_without_a_scheme_is_refused(server):
    with pytest.raises(SettingsError, match="must begin with https://"):
        client_of(server, archive_url="127.0.0.1/v1/archive")
