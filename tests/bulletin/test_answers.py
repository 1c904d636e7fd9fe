"""The verdicts on other periods of the same volcano. Calm is never said without evidence."""

import pytest

from pillan.bulletin.context import BulletinContext
from pillan.bulletin.period import Period
from pillan.bulletin.sections import stations
from pillan.bulletin.words import Words
from pillan.model.phrasebook import Language
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage
from pillan.store.provenance import provenance_id
from pillan.store.tables import volcanoes
from pillan.store.tables.alerts import alerts
from pillan.store.tables.amplitudes import tremor_minutes
from pillan.views.overview.status import volcano_status
from tests.support.bulletins import CHANNEL, one_line

WORDS = Words(Language.EN)
NO, KNOWN, STEADY, FALLEN = "calm no", "calm known", "calm ordinary", "alarm changed"
YOUNG, GAPS, UNRECORDED = "unknown young", "unknown gaps", "unknown unrecorded"


@pytest.fixture
def record_of(swarm):
    with swarm.database() as database, database.write("llaima") as connection:
        trial = connection.begin_nested()
        yield lambda date: BulletinContext(connection, swarm.project.volcano(), Period.parse(date))
        trial.rollback()


def verdicts(record):
    return [f"{each['tone']} {each['verdict']}" for each in record.assessment["answers"].values()]


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("2021-W09", [NO, KNOWN, STEADY]),
        ("2021-02-01", [NO, KNOWN, STEADY]),  # five weeks are enough, as for the alerts
        ("2020-12-28", [YOUNG, YOUNG, YOUNG]),  # the record's first day
        ("2021-01-05", ["unknown too_early", KNOWN, YOUNG]),
        ("2021-03-08", [NO, KNOWN, "watch departing"]),  # the first day of the fall
        ("2021-03-13", ["watch advisory", KNOWN, FALLEN]),
        ("2021-06", [UNRECORDED, UNRECORDED, "unknown outdated"]),  # after the record
    ],
)
def test_verdicts(record_of, date, expected):
    assert verdicts(record_of(date)) == expected


@pytest.mark.parametrize(("gap_h", "expected"), [(11, [NO, KNOWN]), (13, [GAPS, GAPS])])
def test_a_day_that_is_mostly_a_gap_is_not_calm(record_of, gap_h, expected):
    record = record_of("2021-03-01")
    end_ns = record.span.end_ns
    record.history.detector -= Coverage([Span(end_ns - gap_h * HOUR_NS, end_ns)])
    assert verdicts(record)[:2] == expected


def test_tremor_is_not_calm_though_the_velocity_is(record_of):
    record = record_of("2021-W09")
    raised = {"volcano": "llaima", "ratio": 6.0, "stations": 4, "strongest": CHANNEL}
    raised["provenance_id"] = provenance_id(record.connection, {})
    minutes = [raised | {"time": record.span.start_ns + k * MINUTE_NS} for k in range(45)]
    record.connection.execute(tremor_minutes.insert(), minutes)
    assert verdicts(record)[2] == "watch tremor_earlier"


@pytest.mark.parametrize("date", ["2020-12-28", "2021-03-01", "2021-03-10", "2021-03-13"])
def test_a_days_bulletin_says_what_the_dashboard_did_at_its_end(record_of, date):
    record = record_of(date)
    record.connection.execute(volcanoes.update().values(processed_until=record.span.end_ns))
    record.connection.execute(alerts.update().values(historical=True))
    shown = volcano_status(record.connection, record.volcano)
    assert shown["answers"] == record.assessment["answers"]


def test_availability_counts_from_the_first_waveform(record_of):
    record = record_of("2020-12-28")
    assert one_line(stations.in_brief(record, stations.channels_of(record), WORDS)).startswith(
        "1 channel delivered 100.0 % of its data. That counts from 2020-12-28 12:00 UTC"
    )
