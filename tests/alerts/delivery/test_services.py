"""Apprise's services, through its JSON service on loopback."""

import json
import time

import pytest
from apprise.plugins.custom_json import NotifyJSON

from pillan.alerts.alert import Alert, Change
from pillan.alerts.delivery.attempt import send
from pillan.alerts.delivery.messages import webhook_body
from pillan.alerts.delivery.receivers import DeliveryOutcome, distinct_receivers
from pillan.alerts.rows import unstored_row
from pillan.model.alert_level import Level
from pillan.model.time import parse_time
from pillan.settings.load import parse_project
from tests.support.alert_examples import rate_transition
from tests.support.receivers import Hook

OPENED = rate_transition(Change.OPENED, parse_time("2024-03-20T03:12"), Level.CRITICAL)
ROW = unstored_row(Alert.opened_by(OPENED), "llaima") | {"id": 12}


def deliver(hook, tmp_path, query="", row=ROW):
    url = hook.url.replace("http", "json") + query
    text = f'''[alerts]
timeout_s = 30
receivers = [{{ name = "duty", url = "{url}" }}]
[volcanoes.llaima]
name = "Llaima"'''
    volcano = parse_project(text, tmp_path / "pillan.toml", {}).volcano()
    [receiver] = distinct_receivers([volcano])
    return send(receiver, volcano, "msg_1", webhook_body("opened", 0, row)).wait().outcome


def texts(hook):
    return [
        (body["title"], body["message"]) for body in (json.loads(r.body) for r in hook.requests)
    ]


@pytest.fixture
def sms(monkeypatch):
    monkeypatch.setattr(NotifyJSON, "body_maxlen", 160)
    monkeypatch.setattr(NotifyJSON, "title_maxlen", 0)


@pytest.mark.parametrize(
    ("query", "outcome"), [("", DeliveryOutcome.ACCEPTED), ("?rto=0.1", DeliveryOutcome.FAILED)]
)
def test_a_slow_receiver_has_timeout_s_unless_its_url_says_otherwise(
    tmp_path, monkeypatch, query, outcome
):
    monkeypatch.setattr("apprise.URLBase.socket_read_timeout", 0.05)  # in place of its 4 s
    with Hook(lambda _: time.sleep(0.5) or 200) as hook:
        assert deliver(hook, tmp_path, query) == outcome


def test_a_service_with_room_gets_the_whole_text(tmp_path):
    with Hook() as hook:
        deliver(hook, tmp_path)
    [(title, body)] = texts(hook)
    assert title.startswith("Llaima: CRITICAL")
    assert ROW["message"] in body


@pytest.mark.usefixtures("sms")
def test_an_sms_fits_and_leads_with_level_place_and_count(tmp_path):
    with Hook() as hook:
        deliver(hook, tmp_path)
        deliver(hook, tmp_path, row=ROW | {"closed": ROW["opened"], "note": "Calm. " * 40})
    [(title, opened), (_, closed)] = texts(hook)
    assert opened.startswith("CRITICAL Llaima, alert 12, 03:12 UTC: 41 LP")
    assert closed.startswith("Closed: Llaima critical alert 12. Calm.")
    assert closed.endswith("...")
    assert (title, max(len(opened), len(closed)) <= 160) == ("", True)


@pytest.mark.usefixtures("sms")
def test_a_url_may_ask_for_the_whole_text_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(NotifyJSON, "request_rate_per_sec", 0)
    with Hook() as hook:
        deliver(hook, tmp_path, "?overflow=split")
    assert len(texts(hook)) > 1
    assert "acknowledge" in "".join(body for _, body in texts(hook))
