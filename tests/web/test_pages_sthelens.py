"""The dashboard and the review, in Chromium, on the first half hour of the St Helens data."""

import json
import re
import time

import pytest
from playwright.sync_api import expect

from pillan.alerts.rules.feed import judge_feed
from pillan.alerts.state import State
from pillan.model.time import HOUR_NS
from tests.support import browsing
from tests.support.browsing import DESK, PHONE, SECTIONS, Tab, root_of, service, tell
from tests.support.commands import Pillan, get, wait_for
from tests.support.needs import shared
from tests.support.serving import new_token
from tests.support.sources import store_example

HOME = "volcano/st-helens"
MARKUP = "<img src=x onerror=alert(1)><b>dome</b>"
# Not a real glacier: a square on the crater's floor.
ICE = [[-122.195, 46.203], [-122.185, 46.203], [-122.185, 46.208], [-122.195, 46.208]]


def process(pillan, start, end):
    span = "--start", f"2004-09-24T{start}Z", "--end", f"2004-09-24T{end}Z"
    pillan("process", shared("sthelens-2004/waveforms"), *span)


@pytest.fixture(scope="module")
def only_tab():
    """Loading the page costs as much as five views, so the tests share it."""
    with browsing.chromium() as browser:
        yield Tab(browser)


@pytest.fixture(scope="module")
def helens(tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("sthelens"))
    pillan("init", "--name", "St Helens", "--stations", shared("sthelens-2004/stations.csv"))
    process(pillan, "00:00", "00:25")
    pillan.token = new_token(pillan)
    pillan.family = max(pillan.rows("families"), key=lambda each: each["size"])["id"]
    return pillan


@pytest.fixture(scope="module")
def root(helens):
    outline = helens.folder / "ice.geojson"
    outline.write_text(json.dumps({"type": "Polygon", "coordinates": [[*ICE, ICE[0]]]}))
    mapped = Pillan(helens.folder)
    mapped.set(location__dem=shared("sthelens-2004/dem.tif"), location__glaciers=outline)
    with service(mapped) as port:
        yield root_of(port)


@pytest.fixture
def tab(root, only_tab):
    yield only_tab
    page = only_tab.page
    if page.url.startswith(root):
        page.set_viewport_size(DESK)
        page.keyboard.press("Escape")
        page.locator("[data-key=language]").select_option("en")
        if page.get_by_role("button", name="Sign out").count():
            only_tab.sign_out()
    assert only_tab.take_faults() == []


def read(root, path, **query):
    return get(f"{root}api/v1/{path}", params=query).json()


def test_every_view_shows_the_results(helens, root, tab):
    events = helens.rows("events", "--family", helens.family)
    event = next(each for each in helens.rows("events") if each["location_by"] == "picks")
    with helens.database() as database:
        store_example(database, "st-helens", event["id"], helens.family)

    main = tab.show(root, "")
    expect(main.locator(".tiles")).to_contain_text("1without fresh data")
    expect(main.locator(".spark .gap")).to_have_count(23)
    [day] = helens.rows("rates")
    triggered, matched = day["count"] - day["template_only"], day["template_only"]
    assert triggered >= len(helens.rows("events", "--class", "all", "--detected-by", "trigger"))
    assert matched > 1
    expect(main.get_by_role("cell", name=f"≥ {triggered} +{matched}", exact=True)).to_have_count(2)

    tab.show(root, HOME)
    rate = main.get_by_role("region", name="Is the rate unusual")
    expect(rate).to_contain_text("High, though no normal is known yet")
    expect(rate).to_contain_text(f"{triggered} events in the last 24 hours")
    expect(rate.get_by_role("row").last).to_have_text(f"By templates alone+{matched}+{matched}")
    expect(main).to_contain_text(f"That includes the {matched} that only templates found.")
    expect(main).to_contain_text("The record begins at 2004-09-24 00:00")
    expect(rate).to_contain_text("As of 2004-09-24 00:25\u00a0UTC. Not live.")
    expect(main.get_by_role("region", name="known sources")).to_contain_text("age is unknown")
    expect(main.get_by_role("region", name="edifice")).to_contain_text("Cannot tell")
    assert tab.share_drawn("All events, per 5 min", "bar") > 0.2

    plot = main.get_by_role("region", name="Timeline").locator(".u-over").first
    plot.hover(position={"x": 100, "y": 20})
    expect(main.locator(".tip:visible")).to_contain_text("2004-09-24 00:0")
    tab.page.mouse.down()
    plot.hover(position={"x": 300, "y": 20})
    tab.page.mouse.up()
    expect(tab.page).to_have_url(re.compile(r"\?start=2004-09-24T00%3A0.*&end=2004-09-24T00%3A1"))

    tab.show(root, f"{HOME}/families/{helens.family}")
    expect(main.get_by_role("img", name=f"{len(events)} members, aligned")).to_be_visible()
    expect(main.get_by_role("region", name="Source mechanism")).to_contain_text("CLVD")
    assert tab.share_drawn("Drift", "blue") > 0

    tab.show(root, f"{HOME}/events/{event['id']}")
    side = "above" if event["depth_km"] < 0 else "below"
    expect(main.locator(".facts").nth(1)).to_contain_text(re.compile(rf"Depth\d.*km {side} sea"))
    expect(main.get_by_role("region", name="Evidence")).to_contain_text("trigger")
    expect(main.get_by_role("img", name="Spectrogram of UW.")).to_be_visible()
    assert all(tab.share_drawn("Waveforms", each) for each in ("trace", "orange", "blue"))

    tab.show(root, f"{HOME}/map")
    assert all(tab.share_drawn("km north", each) for each in ("blue", "sky"))
    expect(main).to_contain_text("ground at the centre line")
    expect(main).to_contain_text("Deep LP events")

    tab.show(root, f"{HOME}/stations")
    expect(main.get_by_role("table", name="Channel health").get_by_role("row")).to_have_count(9)
    main.get_by_role("img", name="Helicorder").click()
    expect(tab.page).to_have_url(re.compile(r"/waveforms\?start=2004-09-2"))

    tab.page.set_viewport_size(PHONE)
    tab.page.get_by_label("Language").select_option("es")
    for address in ("", "alerts", f"{HOME}/alerts/1", *(f"{HOME}/{each}" for each in SECTIONS)):
        tab.show(root, address)
    expect(tab.page.locator("html")).to_have_attribute("lang", "es")


def test_a_family_is_labelled_split_and_merged_and_markup_stays_text(helens, root, tab):
    page, main = tab.page, tab.show(root, f"{HOME}/families/{helens.family}")
    size, path = read(root, f"families/{helens.family}")["size"], f"families/{helens.family}"
    page.get_by_role("button", name="Label").click()
    tab.sign_in(helens.token)
    tab.submit("Save", label=MARKUP, note=f"</li>{MARKUP}")
    expect(main.locator("h2.subject")).to_contain_text(MARKUP)
    history = main.get_by_role("region", name="Edits and notes")
    expect(history.locator("blockquote")).to_have_text(f"</li>{MARKUP}")
    expect(history).to_contain_text("Ana")
    assert read(root, path)["label"] == MARKUP

    for box in main.get_by_role("checkbox").all()[:2]:
        box.check()
    page.get_by_role("button", name="Split").click()
    tab.submit("Split")
    expect(main.locator("h2.subject")).not_to_contain_text(MARKUP)
    other = page.url.rpartition("/")[2]
    assert [read(root, each)["size"] for each in (path, f"families/{other}")] == [size - 2, 2]
    page.get_by_role("button", name="Merge").click()
    tab.submit("Merge", families=str(helens.family))
    wait_for(lambda: read(root, f"families/{other}")["size"] == size)
    page.locator("#toast").get_by_role("button", name="Undo").click()
    expect(page.locator("#toast")).to_contain_text("Undone")
    assert read(root, path)["size"] == size - 2

    for address in (HOME, f"{HOME}/families", f"{HOME}/review"):
        expect(tab.show(root, address)).to_contain_text(MARKUP)
        expect(main.locator("img")).to_have_count(0)


def test_the_queue_is_worked_by_keys_and_a_missed_event_is_added(helens, root, tab):
    page, main = tab.page, tab.show(root, f"{HOME}/review")
    waiting = read(root, "review")["items"]
    page.keyboard.press("1")
    tab.sign_in(helens.token)
    expect(main).to_contain_text(f"{len(waiting)} to review")
    # Faster than the edits can be stored: confirm, skip, rockfall, noise, and take that back.
    page.keyboard.type("cj50u")
    expect(main.get_by_role("region", name="Edits and notes")).to_contain_text("undone by Ana")
    expect(main).to_contain_text(f"{len(waiting) - 2} to review")
    now = [read(root, f"events/{each['id']}") for each in waiting[:4]]
    assert [each["class_by"] == "analyst" for each in now] == [True, False, True, False]
    former = [each["class"] for each in waiting]
    assert [each["class"] for each in now] == [*former[:2], "rockfall", former[3]]
    assert page.url.endswith(f"event={waiting[3]['id']}")
    page.keyboard.press("a")
    tab.submit("Confirm")
    wait_for(lambda: read(root, "review")["items"] == [])

    tab.show(root, f"{HOME}/waveforms?start=2004-09-24T00:00:30Z&minutes=1")
    main.get_by_role("img", name="Waveforms").locator(".u-over").click()
    # The middle of the minute, to within a pixel.
    expect(page.get_by_label("First onset")).to_have_value(re.compile("00:0(0:59.9|1:00.0)"))
    tab.submit("Add", **{"class": "explosion"})
    expect(main.get_by_role("table", name="Events")).to_contain_text("explosion")
    [added] = read(root, "events", **{"class": "explosion"})["items"]
    assert added["added_by"] == "Ana"

    tab.show(root, f"{HOME}/events/{added['id']}")
    page.get_by_role("button", name="Edit", exact=True).click()
    tab.submit("Save", magnitude="1.5", magnitude_type="ML")
    expect(main).to_contain_text("1.5\u00a0ML")
    assert read(root, "edits", order="desc")["items"][0]["new"].keys() == {
        "magnitude",
        "magnitude_type",
    }


def test_new_events_and_an_alert_arrive_and_the_alert_is_acknowledged(helens, root, tab):
    began_s, page, main = time.monotonic(), tab.page, tab.show(root, HOME)
    latest = main.get_by_role("table", name="Latest events")
    tab.requests[:] = [each for each in tab.requests if "/v1/timeline" not in each]
    process(helens, "00:25", "00:30")
    newest = helens.rows("events")[-1]["time"]
    assert newest > "2004-09-24T00:25"
    expect(latest.get_by_role("row").nth(1)).to_contain_text(newest[11:19])
    # However many events came, a chart is read at most every 30 s, and the first time is past.
    readings = sum("/v1/timeline" in each for each in tab.requests)
    assert readings <= (time.monotonic() - began_s) / 30

    volcano, now_ns = helens.project.volcano(), time.time_ns()
    [silence] = judge_feed(now_ns - HOUR_NS, now_ns, State(0), volcano.settings.rules)
    with helens.database() as database:
        alert_id = tell(database, volcano, silence)
    expect(page).to_have_title(re.compile(r"^\(1\) "))
    main.get_by_role("button", name="Acknowledge").click()
    tab.sign_in(helens.token)
    expect(main).to_contain_text("Acknowledged by Ana")
    assert read(root, f"alerts/{alert_id}")["acknowledged_by"] == "Ana"


def test_the_page_recovers_from_a_restart(helens, tab):
    browsing.survives_a_restart(
        tab, helens, HOME, lambda: process(helens, "00:30", "00:33"), "As of 2004-09-24 00:33"
    )
