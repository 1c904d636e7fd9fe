"""The pages, in Chromium."""

import shutil
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import lacking

PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        lacking("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A page that fails the test if a script does, or if it asks another host for anything."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("request", lambda each: "//127.0.0.1:" in each.url or faults.append(each.url))
    yield page
    page.close()
    assert faults == []


def test_the_demo_shows_simulated_events_and_stops_cleanly(pillan, page):
    with pillan.start("demo", "--port", 0) as demo:
        page.goto(demo.url)
        expect(page.get_by_role("heading", name="Llaima")).to_contain_text("Simulated data")
        for name in ("Latest events", "Largest families"):
            expect(page.get_by_role("table", name=name)).to_contain_text("LP", timeout=PATIENCE_MS)
        expect(page.get_by_role("table", name="Channels").get_by_role("row")).to_have_count(9)
        expect(page.locator(".alert").first).to_contain_text("LP", timeout=PATIENCE_MS)
        folder = Path(demo.said(r"--config (\S+)")[1])
        assert pillan.rows("events", "--config", folder)
        assert demo.stop(signal.SIGINT) == 0
        assert "Traceback" not in demo.output
        assert not folder.exists()
    expect(page.locator("#lost")).to_contain_text("out of date", timeout=PATIENCE_MS)


def test_a_name_stays_text_and_the_reference_lists_the_routes(pillan, page):
    name = "<img src=x onerror=alert(1)> Láscar"
    pillan("init", "--name", name)
    with pillan.start("run", "--port", 0, "--role", "web") as service:
        page.goto(service.url)
        expect(page.locator("h2")).to_have_text(name)
        expect(page.locator("main")).to_contain_text("No data has been processed yet.")
        page.get_by_role("link", name="API").click()
        page.get_by_text("GET /api/v1/events", exact=True).click()
        expect(page.locator("details[open]")).to_contain_text("cursor")
        expect(page.locator("details[open]")).to_contain_text("frequency_index")
