"""The verdicts on other periods of the same volcano. Calm is never said without evidence."""

import pytest

from pillan.model.phrasebook import Language
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.views.bulletin.document import Tone
from pillan.views.bulletin.period import Period
from pillan.views.bulletin.record import Record
from pillan.views.bulletin.sections import activity, alerts, edifice, families, stations
from pillan.views.bulletin.sections.alert_gist import gist
from pillan.views.bulletin.words import Words
from tests.support.bulletins import one_line

WORDS = Words(Language.EN)
UNKNOWN = Tone.UNKNOWN, "Cannot tell."
NO, KNOWN = (Tone.CALM, "No."), (Tone.CALM, "Known.")
STEADY = Tone.CALM, "No sign in its seismic velocity."
FALLEN = Tone.ALARM, "Yes, its seismic velocity is."


@pytest.fixture
def record_of(swarm):
    with swarm.database() as database, database.read() as connection:
        yield lambda date: Record(connection, swarm.project.volcano(), Period.parse(date))


def verdicts(record, tremor=()):
    raised = alerts.alerts_of(record)
    answers = [
        activity.answer(record, activity.totals_of(record), raised, WORDS),
        families.answer(record, families.active_families(record), raised, WORDS),
        edifice.answer(record, edifice.verdicts_of(record), tremor, WORDS),
    ]
    return [(each.tone, each.verdict) for each in answers]


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("2021-W09", [NO, KNOWN, STEADY]),
        ("2021-02-01", [NO, KNOWN, STEADY]),  # five weeks are enough, as for the alerts
        ("2020-12-28", [UNKNOWN, UNKNOWN, UNKNOWN]),  # the record's first day
        ("2021-01-05", [(Tone.UNKNOWN, "Too early to tell."), KNOWN, UNKNOWN]),
        ("2021-03-08", [NO, KNOWN, (Tone.WATCH, "Perhaps.")]),  # the first day of the fall
        ("2021-03-13", [(Tone.WATCH, "For part of the time."), KNOWN, FALLEN]),
        ("2021-06", [UNKNOWN, UNKNOWN, UNKNOWN]),  # after the record
    ],
)
def test_verdicts(record_of, date, expected):
    assert verdicts(record_of(date)) == expected


@pytest.mark.parametrize(("gap_h", "expected"), [(11, [NO, KNOWN]), (13, [UNKNOWN, UNKNOWN])])
def test_a_day_that_is_mostly_a_gap_is_not_calm(record_of, gap_h, expected):
    record = record_of("2021-03-01")
    end_ns = record.span.end_ns
    record.history.detector -= Coverage([Span(end_ns - gap_h * HOUR_NS, end_ns)])
    assert verdicts(record)[:2] == expected


def test_tremor_is_not_calm_though_the_velocity_is(record_of):
    shaking = Tone.WATCH, "Perhaps: there was tremor."
    assert verdicts(record_of("2021-W09"), tremor=[{}])[2] == shaking


def test_availability_counts_from_the_first_waveform(record_of):
    record = record_of("2020-12-28")
    assert one_line(stations.in_brief(record, stations.channels_of(record), WORDS)).startswith(
        "1 channel delivered 100.0 % of its data. That counts from 2020-12-28 12:00 UTC"
    )


@pytest.mark.parametrize(
    ("message", "expected", "spanish"),
    [
        (
            "1,041 deep LP events in the last 4 hours, where",
            0.9,
            "1 041 eventos LP profundos en 4 horas, cuando lo esperado era 0,9.",
        ),
        (
            "1,041 events in the last hour, where fewer than 60, the fixed ceiling",
            60.0,
            "límite fijo es 60.",
        ),
        ("1,041 VT events in the last 24 hours, against a provisional", None, "sin historial"),
        (
            "Family 7 is new or has woken: 1,041 events in the last 24 hours",
            0.0,
            "La familia 7 tuvo",
        ),
    ],
)
def test_an_alert_has_its_gist_in_spanish(message, expected, spanish):
    assert spanish in one_line(gist("lp-rate", message, 1041.0, expected, Words(Language.ES)))
