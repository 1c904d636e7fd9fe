"""A class that an imported catalogue does not give. The events are made up."""

from pillan.alerts.stored_history import load_history
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, format_time, parse_time
from pillan.views.answers.rates import compared_counts
from pillan.views.rates.unknown_classes import Untold

START_NS = parse_time("2020-01-01")


def imported(pillan, tmp_path, *options):
    times = (format_time(START_NS + 5 * k * HOUR_NS) for k in range(200))
    (path := tmp_path / "events.csv").write_text("\n".join(["time", *times]))
    pillan("init", "--name", "Llaima")
    pillan("import", "catalogue", path, *options)


def test_rates_of_a_class_that_is_not_given_expect_nothing_and_say_why(pillan, tmp_path):
    imported(pillan, tmp_path)
    lp, every = pillan.rows("rates", "--class", "LP,all", "--start", "2020-02-05")[:2]
    assert (lp["expected"], lp["normal"], lp["reason"]) == (None, None, Untold.CLASS)
    assert (every["expected"] > 0, every["reason"]) == (True, None)


def test_a_catalogue_of_icequakes_alone_tells_that_there_was_nothing_else(pillan, tmp_path):
    imported(pillan, tmp_path, "--label", "*=icequake")
    volcano, day = pillan.project.volcano(), Span(START_NS + 35 * DAY_NS, START_NS + 36 * DAY_NS)
    with pillan.database() as database, database.read() as connection:
        every, lp, _ = compared_counts(
            connection, volcano, load_history(connection, volcano), [day]
        )
    assert (every["count"], every["reason"], lp["reason"]) == (0, None, Untold.CLASS)
