"""Alerts' sentences, in both languages."""

import re
from collections import Counter
from string import Formatter
from typing import get_args

import pytest

from pillan.alerts.facts import causes, notes
from pillan.alerts.facts.statement import Statement
from pillan.alerts.facts.velocity import Standing, Velocity
from pillan.alerts.text.sentences import message_of, sentence_of, title_of
from pillan.model.health import Fault
from pillan.model.phrasebook import Language, phrases
from tests.support.alert_examples import example_alerts

ENGLISH, SPANISH = (phrases("pillan.alerts.text", each) for each in Language)
# The last day's value is not the median of the change's days, and both are told.
FALLEN = {"date": "2021-03-12", "dvv_percent": -0.3, "error_percent": 0.001, "seasonal": True}
FALLEN |= {"expected_percent": 0.0, "range_percent": 0.1}
FALLEN |= {"since": "2021-03-08", "departure_percent": -0.25}
STARTS = {
    "provisional": "Tasa alta de eventos LP. 6 eventos LP en la última hora, frente a un límite",
    "rate": "Tasa inusual de eventos LP. 10 eventos LP en la última hora, cuando lo esperado es",
    "deep": "Tasa inusual de eventos LP profundos. 10 eventos LP profundos en",
    "ceiling": "Tasa de eventos sobre el límite fijo. ",
    "family": "La familia 5 tiene una actividad inusual. La familia 5 es nueva o se reactivó: 30",
    "tremor": "Tremor. Tremor: la amplitud fue unas 4,5 veces la habitual",
    "station": "Falla de estación. XX.PIC..EHZ tiene el sensor inactivo, la mitad del tiempo",
    "network": "La red no puede detectar eventos. La red pudo detectar eventos solo el 23",
    "feed": "No llegan datos. Ninguna estación envió datos en los últimos 20 minutos,",
    "stalled": "La detección se detuvo. Llegan datos, pero no se evaluó ninguno en los últimos 20",
    "dvv": "Cambio persistente de la velocidad sísmica. La velocidad sísmica bajó un 0,40",
}


def figures(text):
    plain = re.sub(r"(?<=\d)\u00a0(?=\d)", "", text).replace("−", "-")
    return Counter(re.findall(r"[-+]?\d+(?:\.\d+)?", re.sub(r"(?<=\d),(?=\d)", ".", plain)))


def assert_alike(statement):
    english, spanish = (message_of(statement, each) for each in Language)
    assert figures(english) == figures(spanish)
    assert not re.search(r"\b(the|is|of|and|None)\b", spanish), spanish


@pytest.fixture(scope="module")
def examples():
    return {name: life[-1] for name, life in example_alerts().items()}


@pytest.mark.parametrize("name", STARTS)
def test_every_rule_reads_in_spanish_with_the_figures_of_the_english(examples, name):
    told = examples[name]
    said = f"{title_of(told.cause, Language.ES)}. {message_of(told.statement, Language.ES)}"
    assert said.startswith(STARTS[name])
    assert_alike(told.statement)


def test_dvv_has_the_days_value_and_the_lasting_change_in_both_languages():
    velocity = Velocity(standing=Standing.CHANGED, **FALLEN)
    cause = causes.VelocityChange(observed=-0.25, expected=0.0, velocity=velocity)
    assert "fallen by 0.25 %" in sentence_of(cause)
    assert "dv/v was -0.30 ± 0.01 % on 2021-03-12" in sentence_of(cause)
    assert "bajó un 0,25\u00a0%" in sentence_of(cause, Language.ES)
    assert "dv/v fue −0,30 ± 0,01\u00a0% el 2021-03-12" in sentence_of(cause, Language.ES)


def test_every_note_and_afterword_reads_in_both_languages(examples):
    rate, velocity = examples["rate"].cause, Velocity(standing=Standing.ORDINARY, **FALLEN)
    channels = tuple(f"XX.S{k}..EHZ" for k in range(9))
    said = [
        *notes.Reason,
        notes.Calm(48 * 3600),
        notes.Cleared((examples["ceiling"].cause,)),
        *(notes.VelocitySettled(velocity, new_normal) for new_normal in (False, True)),
        notes.ChannelsMended(channels, channels[:1]),
        notes.NetworkSeeing(0.8, 1800),
        notes.Acknowledged("Ana {0}"),
    ]
    for note in said:
        assert_alike(Statement(note, (rate,)))
    for standing in set(Standing) - {Standing.UNMEASURED}:
        assert_alike(Statement(rate, (rate,), Velocity(standing=standing, **FALLEN), late_s=18_720))
    assert "con 5,2 h de retraso" in message_of(Statement(rate, late_s=18_720), Language.ES)


def test_every_kind_of_fact_has_its_phrases_with_the_same_fields():
    def fields(phrase):
        forms = phrase if isinstance(phrase, list) else [phrase]
        return [{each[1:] for each in Formatter().parse(form) if each[1]} for form in forms]

    assert {k: fields(v) for k, v in ENGLISH.items()} == {k: fields(v) for k, v in SPANISH.items()}
    needed = {f"{c.kind}.{key}" for c in get_args(causes.Cause) for key in ("title", "sentence")}
    needed |= {f"{n.kind}.sentence" for n in get_args(notes.Note) if n is not notes.Reason}
    assert (needed | {f"faults.{each}" for each in Fault}) - ENGLISH.keys() == set()
