"""The listings on rates, on simulated events with known answers, by command and by route."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest

from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.simulate.history import Unrest, simulate_history
from tests.support.commands import Pillan
from tests.support.history_files import write, write_catalogue, write_daily_weather
from tests.support.serving import served
from tests.support.simulated import processed_copy

SPAN = Span(parse_time("2014-01-01"), parse_time("2018-01-01"))
SWARM = Span(parse_time("2017-10-01"), parse_time("2017-10-03"))
SIMULATED = simulate_history(SPAN, 2, unrest=[Unrest(SWARM, 460)])


@pytest.fixture(scope="module")
def llaima(tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("llaima"))
    pillan("init", "--name", "Llaima", "--timezone", "Etc/GMT+4")
    pillan("import", "catalogue", write_catalogue(pillan, SIMULATED))
    pillan("import", "weather", write_daily_weather(pillan, SIMULATED))
    pillan("import", "episodes", "--from", "2017-08", "--to", "2017-11")
    return pillan


@pytest.fixture(scope="module")
def api(llaima):
    with served(llaima) as client:
        yield client


def test_rates_count_every_event_and_show_the_swarm_above_its_range(llaima):
    days = {row["start"][:10]: row for row in llaima.rows("rates", "--class", "LP")}
    assert sum(row["count"] for row in days.values()) == SIMULATED.times_ns.size
    assert days["2017-10-01"]["count"] > 20 * days["2017-10-01"]["expected_high"]
    assert days["2017-10-02"]["count"] > 20 * days["2017-10-02"]["normal_high"]
    assert days["2017-10-02"]["expected"] > 3 * days["2017-10-02"]["normal"]
    assert days["2017-02-14"]["expected"] > 2 * days["2017-08-14"]["expected"]
    assert days["2014-01-01"]["reason"] == "too little history before it"
    for width, bins in (("1h", 24), ("3h", 8)):
        rows = llaima.rows("rates", "--bin", width, "--start", "2017-10-01", "--end", "2017-10-02")
        assert (len(rows), sum(r["count"] for r in rows)) == (bins, days["2017-10-01"]["count"])


def test_outside_the_record_is_not_calm(llaima):
    [row] = llaima.rows("rates", "--start", "2019-01-01", "--end", "2019-01-02")
    assert (row["exposure"], row["expected"], row["reason"]) == (0, None, "not recorded")
    for command in ("rates", "cycles", "backtest"):
        assert "Nothing is recorded" in llaima(command, "--start", "2019-01-01").stderr
    assert "limit" in llaima.refusal("rates", "--bin", "1h", "--start", "1900-01-01")
    assert "1h, 3h or 1d" in llaima.refusal("rates", "--bin", "week")
    assert "no family 7" in llaima.refusal("rates", "--family", 7)


def test_cycles_are_in_local_time_and_follow_the_season(llaima):
    hours = [row["rate_per_day"] for row in llaima.rows("cycles", "--end", "2017-10-01")]
    assert max(hours[10:18]) < min(hours[:10] + hours[18:])
    months = llaima.rows("cycles", "--over", "year", "--bin-days", 31)
    assert (months[1]["day_of_year"], len(months)) == (32, 12)
    assert months[1]["rate_low"] > 2 * months[7]["rate_high"]


def test_correlate_finds_the_planted_temperature_effect_at_its_lag(llaima):
    temperature, precipitation, *_ = llaima.rows("correlate", "--class", "LP")
    assert (temperature["significant"], temperature["lag_days"]) == (True, 2)
    assert not precipitation["significant"]


def test_swarms_allow_for_a_high_background_and_find_the_planted_one(llaima):
    assert "raise the least size" in llaima.rows("swarms", "--plain")[0]["reason"]
    largest = max(llaima.rows("swarms"), key=lambda row: row["size"])
    assert "2017-09-30" < largest["start"] < largest["end"] < "2017-10-07"
    assert 2 < largest["background_per_day"] < 5
    [swarm] = llaima.rows("swarms", "--min-events", 150)
    assert swarm["start"] < "2017-10-01T01" < "2017-10-02T23" < swarm["end"]
    assert (swarm["completeness"], swarm["reason"]) == (0.6, None)
    assert llaima.rows("swarms", "--min-events", 150, "--start", "2017-10-02") == [swarm]


@pytest.mark.parametrize(
    ("inside", "total", "figures"),
    [(3, 8, (0.92, 0.57, 1.63, 0.25, 8.4)), (13, 34, (4.00, 2.38, 1.68, 0.77, 3.5))],
)
def test_akutans_counts_of_swarms_give_its_rates(pillan, inside, total, figures):
    """Made-up events, with the published numbers of swarms in 39 of 145 months."""
    first, month = datetime(2005, 11, 1, tzinfo=UTC), timedelta(days=365.25 / 12)
    months = [*range(1, 1 + 2 * inside, 2), *range(50, 50 + 2 * (total - inside), 2)]
    times = [first + m * month + timedelta(hours=hour) for m in months for hour in range(12)]
    lines = [f"{each},VT" for each in (first, *times, first + 145 * month)]
    pillan("init", "--name", "Akutan")
    pillan("import", "catalogue", write(pillan, "events.csv", "time,class", *lines))
    pillan("import", "episodes", "--from", "2005-11", "--to", (first + 39 * month).isoformat())
    swarms, events, moment = pillan.rows("episodes")
    names = ("inside_per_year", "outside_per_year", "ratio", "ratio_low", "ratio_high")
    assert [swarms[name] for name in names] == pytest.approx(figures, rel=0.015)
    assert (swarms["inside"], swarms["significant"]) == (inside, False)
    assert (events["inside"], moment["reason"]) == (12 * inside + 1, "no magnitudes")


@pytest.mark.parametrize(
    "query",
    [
        "rates?class=LP,VT&bin=3h&start=2017-09-30&end=2017-10-02",
        "cycles?over=year&bin_days=20",
        "weather?start=2017-12-10",
        "correlate?class=LP",
        "swarms?min_events=30",
        "episodes?min_magnitude=1",
    ],
)
def test_a_route_pages_through_the_rows_of_its_command(llaima, api, query):
    url = httpx.URL(query)
    options = [f"--{key.replace('_', '-')}={value}" for key, value in url.params.items()]
    rows = llaima.rows(url.path, *options)
    for order in ("asc", "desc"):
        items, page = [], {"next": ""}
        while page["next"] is not None:
            more = {"limit": 7, "order": order} | ({"cursor": page["next"]} if items else {})
            page = api.get(url.copy_merge_params(more)).json()
            items += page["items"]
        assert items
        assert items == (rows if order == "asc" else rows[::-1])


@pytest.mark.parametrize("query", ["rates?bin=2h", "cycles?over=x", "swarms?min_magnitude=nan"])
def test_a_bad_query_is_a_problem(api, query):
    answer = api.get(query)
    assert (answer.is_client_error, answer.headers["content-type"]) == (
        True,
        "application/problem+json",
    )


def test_the_detectors_rates_by_family_and_its_noise(pillan):
    events = processed_copy(pillan.folder).rows("events", "--class", "all")
    family = max(pillan.rows("families"), key=lambda row: row["size"])

    def total(*options):
        return sum(row["count"] for row in pillan.rows("rates", "--bin", "1h", *options))

    assert total() == len(events)
    assert total("--family", family["id"]) == family["size"]
    assert total("--repeaters") == sum(event["family"] is not None for event in events)
    assert total("--without-matches") == sum("trigger" in event["detected_by"] for event in events)
    hours = pillan.rows("cycles")
    assert {row["hour"] for row in hours if row["reason"] is None} == {23, 0}
    assert hours[0]["relative_noise"] == pytest.approx(1, abs=0.3)
