"""Daily counts, known unrest and a catalogue's own families, from the file to the listings."""

from datetime import date, timedelta

import pytest

from pillan.alerts.history import Found
from pillan.alerts.stored_history import load_history, refresh_history
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.store.families import stack_states
from pillan.views.overview.status import volcano_status
from tests.support.history_files import write
from tests.support.serving import answer, new_token, served


@pytest.fixture
def llaima(pillan):
    pillan("init", "--name", "Llaima")
    return pillan


def load(pillan, kind, *lines, options=()):
    return pillan("import", kind, write(pillan, "a.csv", *lines), *options).stdout


def daily(counts):
    return ["date,count", *(f"{date(2020, 1, 1) + timedelta(n)},{c}" for n, c in enumerate(counts))]


def history_of(pillan):
    with pillan.database() as database, database.read() as connection:
        return load_history(connection, pillan.project.volcano(None))


def test_counts_are_stored_once_revised_and_never_binned_by_the_hour(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    assert "3 new" in load(pillan, "counts", *daily([3, 0, "", 5]))
    assert "1 revised, 2 already stored" in load(pillan, "counts", *daily([3, 0, "", 6]))
    days = [(row["count"], row["exposure"]) for row in pillan.rows("rates")]
    assert days == [(3, 1), (0, 1), (0, 0), (6, 1)]
    hours = pillan.rows("rates", "--bin", "1h", "--start", "2020-01-01", "--end", "2020-01-03")
    assert {(row["count"], row["exposure"]) for row in hours} == {(0, 0)}
    assert pillan.rows("events") == pillan.rows("cycles") == []
    year = pillan.rows("cycles", "--over", "year")
    assert (year[0]["source"], year[0]["count"], year[3]["count"]) == ("counts", 3, 6)

    assert "3 new, 3 removed" in load(
        pillan, "counts", *daily([3, 0, "", 6]), options=["--class", "VT"]
    )
    assert [(row["class"], row["count"]) for row in pillan.rows("counts")] == [
        ("VT", count) for count in (3, 0, 6)
    ]


def test_a_day_that_a_catalogue_touches_is_not_counted_twice(llaima):
    load(llaima, "counts", *daily([3, 4, 5]), options=["--timezone", "UTC-4"])
    load(llaima, "catalogue", "time", "2020-01-02T10:00Z", "2020-01-02T11:00Z")
    assert [row["used"] for row in llaima.rows("counts")] == [True, False, True]
    history, start_ns = history_of(llaima), parse_time("2020-01-01T04:00")
    ends_ns = [start_ns + DAY_NS - 1] * 3 + [start_ns + 3 * DAY_NS - 1] * 5
    assert history.select([EventClass.UNKNOWN], Found.COUNTED).times_ns.tolist() == ends_ns
    assert history.counted.duration_ns == 2 * DAY_NS
    with llaima.database() as database, database.read() as connection:
        whole = Span(start_ns, start_ns + 9 * DAY_NS)
        assert not refresh_history(connection, llaima.project.volcano(None), history, whole)
    assert len(history.events) == 10


def test_known_unrest_is_not_learnt_as_normal(llaima):
    def normal():
        return llaima.rows("rates", "--start", "2020-11-20")[0]["normal"]

    load(llaima, "counts", *daily([2] * 213 + [5] * 80 + [2] * 35))
    before = normal()
    load(llaima, "unrest", "start,end", "2020-08-01,2020-10-19")
    assert normal() == pytest.approx(2, abs=0.1)
    assert before > 2.5


def test_periods_of_unrest_stand_apart_from_inflation_and_an_open_one_can_be_ended(llaima):
    lines = ["Starting,Ending,Type", "2020-01-01T11,,Eruption", "2020-01-05,2020-01-06,Intrusion"]
    assert "2020-01-01 goes on" in load(llaima, "unrest", *lines)
    assert "2 already stored" in load(llaima, "unrest", *lines)
    assert llaima.rows("episodes", "--periods") == []
    assert history_of(llaima).unrest[0].end_ns > parse_time("2200-01-01")
    llaima(
        "import", "unrest", "--from", "2020-01-01T11:00", "--to", "2020-02", "--type", "Eruption"
    )
    assert [(row["type"], row["end"]) for row in llaima.rows("unrest")] == [
        ("Eruption", "2020-03-01T00:00:00.000Z"),
        ("Intrusion", "2020-01-07T00:00:00.000Z"),
    ]


def test_a_history_of_alert_levels_needs_the_level_that_means_unrest(llaima):
    lines = "start,end,level", "2010,2015,1", "2016,9999-01-01T00:00:00Z,2"
    assert "--min-level 2" in llaima.refusal("import", "unrest", write(llaima, "a.csv", *lines))
    load(llaima, "unrest", *lines, options=["--min-level", 2])
    assert [(row["start"][:4], row["end"]) for row in llaima.rows("unrest")] == [("2016", None)]


def repeaters(*numbers, first=1):
    days = enumerate(numbers, start=first)
    return ["Clustered,datetime", *(f"{number},2020-01-{day:02}T10:00" for day, number in days)]


def test_a_catalogues_families_keep_their_ids_and_labels(pillan, database_url):
    def listed():
        return [
            (row["catalogue_family"], row["size"], row["label"]) for row in pillan.rows("families")
        ]

    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    assert "Families: 2, with 5 events" in load(pillan, "catalogue", *repeaters(0, 1, 0, -1, 0, 1))
    first = pillan.rows("families")[0]["id"]
    with served(pillan, new_token(pillan)) as client:
        answer(client.patch(f"families/{first}", json={"label": "icequake"}))
    with pillan.database() as database, database.read() as connection:
        assert stack_states(connection, "llaima") == {}
    assert "6 already stored" in load(pillan, "catalogue", *repeaters(0, 1, 0, -1, 0, 1))
    load(pillan, "catalogue", *repeaters(0, 2, first=7))
    assert listed() == [("0", 4, "icequake"), ("1", 2, None), ("2", 1, None)]
    # Another run of the clustering numbers them anew.
    load(pillan, "catalogue", *repeaters(1, 0, 1.0, "orphan", 1, 0, 1, 2))
    assert listed() == [("1", 4, "icequake"), ("0", 2, None), ("2", 1, None)]
    for chosen in (("--class", "icequake"), ("--family", first)):
        days = pillan.rows("rates", *chosen)
        assert (sum(day["count"] for day in days), days[2]["exposure"]) == (4, 1)


def answers_of(pillan):
    with pillan.database() as database, database.read() as connection:
        return volcano_status(connection, pillan.project.volcano(None))


def hourly(label, family=""):
    days = (date(2020, 1, 1) + timedelta(n) for n in range(40))
    rows = (f"{day}T{hour}:30:00,{label},{family}" for day in days for hour in (10, 23))
    return ["time,class,family", *rows]


@pytest.mark.parametrize(("label", "told"), [("", {"all"}), ("VT", {"all", "VT"})])
def test_a_class_that_the_catalogue_never_names_cannot_be_told(llaima, label, told):
    load(llaima, "catalogue", *hourly(label))
    for row in answers_of(llaima)["rates"]:
        is_told = row["subject"] in told
        assert (row["count"] is not None, row["reason"] is None) == (is_told, is_told)
        assert (row["in_range"] == "unknown") != is_told


def test_a_catalogues_old_family_is_a_known_source(llaima):
    load(llaima, "catalogue", *hourly("LP", family=7))
    assert answers_of(llaima)["answers"]["sources"]["verdict"] == "known"


def test_daily_counts_answer_for_the_day_and_not_for_the_hour(llaima):
    load(llaima, "counts", *daily([3, 5, 4] * 14))
    status = answers_of(llaima)
    assert [row["count"] for row in status["rates"][:3]] == [4, None, None]
    assert status["answers"]["rate"]["verdict"] == "no"
