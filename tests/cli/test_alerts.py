"""Alerts, receivers and tokens as an operator meets them, on the command line and over HTTP."""

import json

import pytest

from pillan.alerts.alert import Change
from pillan.model.alert_level import Level
from tests.support.commands import wait_for
from tests.support.ports import free_port
from tests.support.receivers import SECRET, Hook, mail_server
from tests.support.serving import served
from tests.support.watching import NOBODY, watching


@pytest.fixture
def watch(pillan):
    with watching(pillan) as watch:
        yield watch


@pytest.fixture
def announced(pillan, database_url):
    pillan.set(alerts__webhook_url=NOBODY)
    with watching(pillan, database_url) as watch, served(pillan) as api:
        watch.announce(level=Level.CRITICAL)
        watch.announce(rule="network")
        watch.announce(Change.CLOSED, rule="network")
        yield watch, api


def test_the_listing_and_its_filters_agree_on_both_sides(announced):
    watch, api = announced
    first = api.get("alerts", params={"limit": 1}).json()
    second = api.get("alerts", params={"cursor": first["next"]}).json()
    assert first["items"] + second["items"] == watch.alerts()
    for query, options, ids in [
        ("open=true", ["--open"], [1]),
        ("historical=true", ["--historical"], []),
        ("min_level=warning", ["--min-level", "warning"], [1]),
        ("rule=network", ["--rule", "network"], [2]),
        ("start=2016-01-01", ["--start", "2016-01-01"], [1]),
        ("end=2015-01-01", ["--end", "2015-01-01"], []),
    ]:
        assert [each["id"] for each in api.get(f"alerts?{query}").json()["items"]] == ids
        assert [each["id"] for each in watch.alerts(*options)] == ids
    detail = api.get("alerts/2").json()
    assert [detail] == watch.pillan.rows("alerts", "show", 2)
    assert "ordinary range for the last 48 hours" in watch.pillan("alerts", "show", 2).stdout
    assert [each["change"] for each in detail["transitions"]] == ["opened", "closed"]
    assert "never-called" not in json.dumps(detail)
    assert [api.get(f"alerts/{each}").status_code for each in (3, 10**30, "x")] == [404, 404, 400]


def test_acknowledging_over_http_needs_a_token_in_use(announced):
    watch, api = announced

    def acknowledge(token, alert_id=1):
        headers = {"authorization": f"Bearer {token}"} if token else {}
        return api.post(f"alerts/{alert_id}/acknowledge", headers=headers)

    ana, ben = (watch.pillan("token", "create", name).stdout.strip() for name in ("Ana", "Ben"))
    for refused in (acknowledge(None), acknowledge(ana[:-1])):
        assert refused.status_code == 401
        assert refused.headers["content-type"] == "application/problem+json"
    assert watch.alerts()[0]["acknowledged"] is None
    done = acknowledge(ana).json()
    assert (done["acknowledged_by"], done["transitions"][-1]["author"]) == ("Ana", "Ana")
    assert acknowledge(ben).json() == done
    assert acknowledge(ana, 9).status_code == 404
    watch.pillan("token", "revoke", "Ana")
    assert acknowledge(ana, 2).status_code == 401
    rows = watch.pillan.rows("token", "list")
    assert [(bool(each["last_used"]), bool(each["revoked"])) for each in rows] == [
        (True, True),
        (True, False),
    ]


def test_a_token_is_not_stored_and_its_name_is_its_own(watch):
    token = watch.pillan("token", "create", "Ana").stdout.strip()
    stored = b"".join(path.read_bytes() for path in (watch.pillan.folder / "data").glob("*.db*"))
    assert b"Ana" in stored
    assert token.encode() not in stored
    assert "already" in watch.pillan.refusal("token", "create", "Ana")
    assert "1 to 100" in watch.pillan.refusal("token", "create", " ")
    assert "'Ben'" in watch.pillan.refusal("token", "revoke", "Ben")


def test_a_test_alert_is_marked_reports_each_answer_and_is_not_stored(watch):
    with Hook() as good, Hook(500) as bad, mail_server() as mailbox:
        secret = watch.pillan("alerts", "secret").stdout.strip()
        watch.tell(
            {"name": "bad", "url": bad.url},
            {"name": "mail", "url": mailbox.url, "min_level": "critical"},
            alerts__webhook_url=good.url,
            alerts__webhook_secret=secret,
        )
        status, stdout, stderr = watch.pillan.attempt("alerts", "test")
        assert watch.pillan("alerts", "test", "--receiver", "webhook").stdout.count("\n") == 1
    assert stdout.splitlines() == [
        "ok      webhook answered 200 OK.",
        "failed  bad answered 500 Internal Server Error.",
        "ok      mail accepted it (E-Mail).",
    ]
    assert (status, stderr) == (2, "The test alert did not reach bad.\n")
    body = good.requests[0].verify(secret)
    assert (body["type"], body["data"]["message"][:5]) == ("alert.test", "TEST:")
    assert mailbox[0]["subject"] == "TEST of alerts for Llaima (simulated)"
    assert not watch.alerts()


def test_check_tries_receivers_and_sends_them_nothing(watch):
    with Hook() as hook, mail_server() as mailbox:
        watch.tell(
            {"name": "mail", "url": mailbox.url},
            alerts__webhook_url=hook.url,
            alerts__webhook_secret="open sesame",
            alerts__heartbeat_url=hook.url,
        )
        stdout = watch.pillan("check").stdout
        watch.restart(alerts__webhook_url=hook.url.replace("http", "https"))
        assert "TLS failed" in watch.pillan.refusal("check")
    assert stdout.count("takes connections") == 3
    assert "secret without whsec_" in stdout
    assert (hook.requests, mailbox) == ([], [])


def test_no_secret_is_printed_or_stored(watch, capsys):
    dead = f"127.0.0.1:{free_port()}"
    with Hook(403) as hook:
        watch.tell(
            {
                "name": "a",
                "url": f"http://joe:hunter2@{dead}/hunter2?key=hunter2",
                "secret": SECRET,
            },
            {"name": "b", "url": f"mailto://joe:hunter2@{dead}?from=a@example.org"},
            {"name": "c", "url": hook.url.replace("http", "json") + "/hunter2"},
            {"name": "d", "url": "nothing://hunter2/hunter2"},
        )
        said = [*watch.pillan.attempt("check"), *watch.pillan.attempt("alerts", "test")]
        watch.announce()
        with watch.delivering():
            wait_for(lambda: all(each["answer"] for each in watch.detail()["deliveries"]))
    stored = [path.read_bytes() for path in (watch.pillan.folder / "data").glob("*.db*")]
    everything = repr([said, stored, watch.pillan.project, capsys.readouterr()])
    assert "did not reach a, b, c and d" in everything
    assert "hunter2" not in everything
    assert SECRET[6:] not in everything


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ("webhook_url", "example.org/hunter2", "should be an address"),
        ("webhook_url", "https://example.org:port/hunter2", "should be an address"),
        ("webhook_secret", "whsec_hunter2aa", "base64 after whsec_"),
        ("receivers", [{"name": "a", "url": "hunter2"}], "should start with https://"),
        ("receivers", [{"url": NOBODY}], "receivers[1].name is missing"),
        ("receivers", [{"name": "a", "url": NOBODY}] * 2, "two receivers are named a"),
        ("receivers", [{"name": "a", "url": NOBODY, "min_level": "high"}], "'critical'"),
        ("receivers", [{"name": "a", "url": NOBODY, "volcanoes": ["lama"]}], "volcano 'lama'"),
    ],
)
def test_a_wrong_setting_is_named_without_its_value(watch, setting, value, words):
    text = value if isinstance(value, str) else json.dumps(value)
    refusal = watch.pillan.set(**{f"alerts__{setting}": text}).refusal("alerts")
    assert words in refusal
    assert "hunter2" not in refusal


def test_an_empty_variable_is_no_receiver(watch):
    watch.pillan.set(alerts__webhook_url="", alerts__webhook_secret="")
    assert "no receiver" in watch.pillan.refusal("alerts", "test")
