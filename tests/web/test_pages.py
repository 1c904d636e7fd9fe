"""The pages, in Chromium: on the demo, with no data, and with many volcanoes."""

import re
import signal
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import (
    FaultyChannel,
    FaultyChannels,
    UnreadableFile,
    UnreadableMetadata,
)
from pillan.model.alert_level import Level
from pillan.model.health import Fault
from pillan.store.progress import move_cursor
from pillan.store.provenance import provenance_id
from pillan.store.tables import coverage
from tests.support import browsing
from tests.support.alert_examples import example_alerts
from tests.support.browsing import PHONE, SECTIONS, Tab, root_of, service, tell
from tests.support.commands import Pillan, get, wait_for
from tests.support.serving import new_token

MARKUP = "<img src=x onerror=alert(1)> Láscar"


@pytest.fixture(scope="module")
def browser():
    with browsing.chromium() as launched:
        yield launched


@pytest.fixture
def tab(browser):
    with Tab(browser) as opened:
        yield opened


def dead_channel(channel="XX.PIC..EHZ", level=Level.ADVISORY):
    channels = (FaultyChannel(channel, Fault.DEAD, new=True),)
    cause = FaultyChannels(
        rule="station", level=level, observed=1, window_s=3600, channels=channels
    )
    return Transition.of_cause(Change.OPENED, time.time_ns(), cause)


def unreadable(reason):
    files = (UnreadableFile("inventory", reason),)
    cause = UnreadableMetadata(rule="metadata", observed=1, files=files)
    return Transition.of_cause(Change.OPENED, time.time_ns(), cause)


def assert_the_demos_alert_rests_on_its_history(root):
    def items(query, field="items"):
        return get(f"{root}api/v1/{query}").json()[field]

    [alert] = wait_for(lambda: [each for each in items("alerts") if not each["historical"]])
    # The events follow the wall clock, and the rule that fires first names the shared alert.
    assert alert["rule"] in ("lp-rate", "event-rate")
    assert not alert["provisional"]
    [lp] = [e for e in items("status", "rates") if (e["subject"], e["hours"]) == ("LP", 1)]
    assert lp["count"] > max(lp["expected_high"], 5)

    def says_season_and_velocity():
        told = (each["message"] or "" for each in items(f"alerts/{alert['id']}", "transitions"))
        return any("the season" in each and "dv/v was" in each for each in told)

    wait_for(says_season_and_velocity)
    assert "fallen" in items("alerts?rule=dvv")[0]["message"]
    assert items("correlate?class=LP")[0]["significant"]


@pytest.mark.timeout(600)
def test_the_demo_answers_the_three_questions_live_and_stops_cleanly(pillan, tab):
    page, home = tab.page, "volcano/llaima"
    with pillan.start("demo", "--port", 0, fresh=True) as demo:
        root, own = f"{demo.url}/", Pillan(Path(demo.said(r"--config (\S+)")[1]))
        main = tab.show(root, home)
        expect(page.locator("#heading")).to_contain_text("Simulated data")
        newest = main.get_by_role("table", name="Latest events").get_by_role("row").nth(1)
        # The feed's backlog is still coming as a rule. After it, an event comes every 45 s.
        expect(newest).not_to_contain_text(newest.inner_text()[:19], timeout=240_000)
        expect(page.locator(".freshness")).to_contain_text("Live")
        expect(main.locator(".verdict")).to_have_text(
            [re.compile("^Yes"), "New sources are active", re.compile("dv/v")]
        )
        expect(main).to_contain_text("The range allows for the season")
        assert tab.share_drawn("All events, per 3 h", "sky") > 0.02

        main.get_by_role("button", name="Acknowledge").first.click()
        tab.sign_in(demo.said(r"sign in with the token (\S+)")[1])
        [alert] = wait_for(lambda: [each for each in own.rows("alerts") if each["acknowledged"]])
        assert_the_demos_alert_rests_on_its_history(root)
        family = own.rows("families")[0]["id"]
        tab.show(root, f"{home}/families/{family}")
        page.get_by_role("button", name="Label").click()
        tab.submit("Save", label="Crater")
        expect(main.locator("h2.subject")).to_contain_text("Crater")

        page.get_by_label("Time zone").select_option("local")
        page.get_by_label("Theme").select_option("dark")
        event = own.rows("events", "--family", family)[0]["id"]
        rows = (f"events/{event}", f"alerts/{alert['id']}", "map?last=1y")
        for address in ("", "alerts", *(f"{home}/{each}" for each in (*rows, *SECTIONS))):
            tab.show(root, address)
        expect(page.locator(".freshness")).to_contain_text(re.compile(r"local \(UTC−[34]\)"))

        def open_an_alert():
            with own.database() as database:
                tell(database, own.project.volcano(), unreadable("No file"))

        with Tab(tab.context.browser) as other:
            browsing.survives_a_restart(other, own, f"{home}/alerts", open_an_alert, "No file.")
        assert demo.stop(signal.SIGTERM) == 0
        assert "Traceback" not in demo.output
        assert not own.folder.exists()
    expect(page.locator("#lost")).to_contain_text("out of date")
    tab.excuse("ERR_CONNECTION|ERR_EMPTY_RESPONSE|ERR_INCOMPLETE")


def test_an_empty_project_needs_a_token_claims_nothing_and_keeps_a_name_as_text(pillan, tab):
    pillan.set(web__read_needs_token="true")("init", "--name", MARKUP)
    page, home = tab.page, f"volcano/{pillan.project.volcano().id}"
    page.set_viewport_size(PHONE)
    with service(pillan) as port:
        root = root_of(port)
        page.goto(root)
        page.locator("main").get_by_role("button", name="Sign in").click()
        page.get_by_label("Token").fill("wrong")
        page.get_by_label("Token").press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("unknown or has been revoked")
        tab.excuse("401")
        tab.sign_in(new_token(pillan, MARKUP))
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator(".answer[data-tone=unknown]")).to_have_count(3)
        expect(page.locator("main .banner")).to_contain_text("Nothing is being watched yet")
        for each in page.locator(".tabs a").all():
            expect(each).to_be_in_viewport(ratio=1)
        expect(tab.show(root, f"{home}/alerts")).to_contain_text("does not mean calm")
        for address in ("", "alerts", *(f"{home}/{each}" for each in SECTIONS), "constructor"):
            main = tab.show(root, address)
            expect(page.locator("img")).to_have_count(1)  # the logo
        expect(main).to_contain_text("There is no such page")

        # Settings refuse such a station, so it goes straight into the store.
        channel, volcano = "XX.<img src=x onerror=alert(1)>..HHZ", pillan.project.volcano()
        with pillan.database() as database:
            with database.write(volcano.id) as connection:
                held = {"channel": channel, "start_time": 10**18, "end_time": 10**18 + 10**12}
                made = {"volcano": volcano.id, "provenance_id": provenance_id(connection, {})}
                connection.execute(coverage.insert().values(held | made))
            tell(database, volcano, dead_channel(channel))
        for section in ("stations", "alerts", "alerts/1"):
            expect(tab.show(root, f"{home}/{section}")).to_contain_text(channel)
            expect(page.locator("img")).to_have_count(1)

        page.goto(f"{root}#/{home}/events/7")
        expect(main).to_contain_text("There is no event 7.")
        tab.sign_out()
        expect(main).to_contain_text("needs a token")

        page.get_by_role("link", name="API").click()
        page.get_by_text("GET /api/v1/events", exact=True).click()
        expect(page.locator("details[open]")).to_contain_text("cursor")
        expect(page.locator("details[open]")).to_contain_text("frequency_index")
        tab.excuse("401|404")


def test_of_45_volcanoes_the_worst_come_first_and_a_dead_feed_is_plain(pillan, tab):
    entry = '[volcanoes.v{0}]\nname = "Volcano {0}"\nstations = [{{id = "XX.S{0}"}}]\n'
    feed = '[seedlink]\nservers = ["127.0.0.1:1"]\n'
    (pillan.folder / "pillan.toml").write_text(feed + "".join(map(entry.format, range(45))))
    volcanoes, dead = pillan.project.volcanoes, 30
    with pillan.database() as database:
        for number, level in ((7, Level.ADVISORY), (20, Level.CRITICAL), (44, Level.WARNING)):
            tell(database, volcanoes[number], dead_channel(level=level))
        # A lead of some minutes keeps them current on a slow machine.
        for number, volcano in enumerate(volcanoes):
            with database.write(volcano.id) as connection:
                ahead_s = -7200 if number == dead else 600
                move_cursor(connection, volcano.id, time.time_ns() + ahead_s * 10**9)
    with service(pillan) as port:
        main = tab.show(root_of(port), "")
        names = main.locator("a.name").all_inner_texts()
        assert (len(names), names[:4]) == (45, [f"Volcano {k}" for k in (20, 44, dead, 7)])
        expect(main.get_by_role("row").nth(3)).to_contain_text(
            re.compile("No data.*last results.*Not being watched")
        )
        expect(main.locator(".tiles")).to_contain_text("1without fresh data")
        # The list, one stream and the session, whatever the number of volcanoes.
        assert {each.split("/v1/")[1] for each in tab.requests if "/v1/" in each} <= {
            "overview",
            "stream",
            "session",
        }
        main.get_by_role("link", name=f"Volcano {dead}").press("Enter")
        expect(main.locator(".banner")).to_contain_text("does not mean calm")
        tab.page.goto("about:blank")


def test_alerts_and_answers_are_shown_in_the_services_own_spanish(pillan, browser):
    pillan("init", "--name", "Llaima")
    told = example_alerts()
    with pillan.database() as database:
        for transition in (*told["ceiling"], *told["dvv"], *told["station"]):
            tell(database, pillan.project.volcano(), transition)
    alerts = pillan.rows("alerts")
    with service(pillan) as port, Tab(browser, locale="es-CL") as tab:
        main = tab.show(root_of(port), "volcano/llaima")
        expect(main.locator("article.alert")).to_have_count(3)
        for spanish in (each["translations"]["es"] for each in alerts):
            notice = main.locator("article.alert", has_text=spanish["title"]).locator("p")
            expect(notice).to_have_text(spanish["message"])
        expect(main.locator(".verdict")).to_have_text(
            [
                re.compile("^Sí: hay una alerta"),
                re.compile("^No se sabe"),
                re.compile("^Sí: cambio"),
            ]
        )
        main = tab.show(root_of(port), "volcano/llaima/alerts/1")
        expect(main.get_by_role("row").nth(1)).to_contain_text("9 eventos LP en la última hora")
