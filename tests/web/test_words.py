"""The dashboard's two languages, and its files."""

import json
import re
from pathlib import Path

import pytest

import pillan.web
from pillan.alerts.alert import Change
from pillan.alerts.delivery.outbox import Delivery, Kind
from pillan.model.alert_level import Level
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.health import Fault
from pillan.model.location import AUTOMATIC
from pillan.model.source import Constraint
from pillan.queries.periods import Last
from pillan.science.rates.weather_series import VARIABLES
from pillan.store.review.journal import Action
from pillan.views.answers.rates import SUBJECTS
from pillan.views.overview.queries import Freshness
from pillan.views.stations.channels import ChannelState

STATIC = Path(pillan.web.__file__).parent / "static"
EN, ES = (json.loads((STATIC / f"words/{each}.json").read_bytes()) for each in ("en", "es"))
SCRIPTS = "".join(
    path.read_text("utf-8") for path in STATIC.rglob("*.js") if "vendor" not in path.parts
)
VALUES = {
    "action": Action,
    "by": [*Authority, *AUTOMATIC],
    "change": [*Change, *Kind],
    "class": EventClass,
    "constraint": Constraint,
    "counted": SUBJECTS,
    "delivery": Delivery,
    "found": DetectionKind,
    "fresh": Freshness,
    "level": Level,
    "period": Last,
    "state": [*ChannelState, *Fault],
    "subject": SUBJECTS,
    "variable": VARIABLES,
}


def test_both_languages_have_every_key_with_the_same_values():
    assert list(EN) == list(ES) == sorted(EN)
    for key, text in EN.items():
        assert set(re.findall(r"{\w+}", text)) == set(re.findall(r"{\w+}", ES[key])), key
        assert ES[key].strip(), key
        assert ES[key] != text or len(re.sub(r"{\w+}", "", text)) < 16, f"{key} is in English"


def test_every_key_that_a_script_names_has_words():
    groups = "|".join({key.partition(".")[0] for key in EN if "." in key})
    named = {*re.findall(r'\bt\("([^"]+)"', SCRIPTS)}
    without_tags = re.sub(r'element\(\s*"[^"]+"', "", SCRIPTS)
    named |= {*re.findall(rf'"((?:{groups})\.[a-z_.]+)"', without_tags)}
    assert len(named) > 300
    assert named - EN.keys() == set()


@pytest.mark.parametrize("group", VALUES)
def test_every_value_that_the_service_sends_has_words(group):
    assert {f"{group}.{each}" for each in VALUES[group]} - EN.keys() == set()


def test_no_script_turns_text_into_markup_or_names_another_host():
    assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|\beval\(|https?://", SCRIPTS)
    assert "MIT License" in (STATIC / "vendor/uplot/LICENSE").read_text()
