"""The dashboard in Chromium, against a service on loopback."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from pillan.alerts.storage import AlertStore
from pillan.model.address import claim_port
from pillan.web.app import create_app
from pillan.web.server import serving
from tests.support.needs import lacking
from tests.support.ports import free_port

PATIENCE_MS = 90_000
_NO_GPU = ["--disable-gpu", "--disable-software-rasterizer"]
DESK, PHONE = {"width": 1150, "height": 600}, {"width": 360, "height": 740}
SECTIONS = "families map events waveforms stations alerts review bulletins".split()  # noqa: SIM905


@contextmanager
def chromium():
    # The shell draws the same pages, without the cost of a browser's own windows.
    if not (path := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        lacking("needs Chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # Without a graphics card, emulating one costs more than all the drawing.
        yield playwright.chromium.launch(executable_path=path, args=_NO_GPU)


class Tab:
    """A page that notes every script error, console error and request to another host."""

    def __init__(self, browser, **options):
        self.context = browser.new_context(**{"viewport": DESK, "locale": "en-GB"} | options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.faults, self.requests = self.context.new_page(), [], []
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", lambda each: each.type == "error" and self.faults.append(each.text))
        self.page.on("request", lambda each: self.requests.append(each.url))

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        faults = self.take_faults()
        self.context.close()
        assert failure or not faults, faults

    def take_faults(self):
        self.page.wait_for_timeout(0)  # takes in what the browser has reported
        faults = self.faults + [each for each in self.requests if "//127.0.0.1:" not in each]
        self.faults.clear()
        self.requests.clear()
        return faults

    def excuse(self, pattern):
        """Drop what the browser itself logs of a refusal or an outage that the test has caused."""
        self.faults[:] = [
            each for each in self.faults if not re.match(f"Failed to load .*({pattern})", each)
        ]

    def show(self, root, address):
        """Open a view, wait for all its panels, and check that it is whole and fits the screen."""
        page, main = self.page, self.page.locator("main")
        page.evaluate("document.querySelector('main')?.replaceChildren()")
        if page.url == f"{root}#/{address}":
            page.evaluate("dispatchEvent(new Event('hashchange'))")
        else:
            page.goto(f"{root}#/{address}")
        page.wait_for_function(
            "() => document.querySelector('main > *')"
            "&& !document.querySelector('[aria-busy], .plot:empty')",
            polling=100,
        )
        assert page.locator(".panel > .failure:visible").all_inner_texts() == []
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
        text = page.locator("body").inner_text()
        assert not re.search(r"undefined|NaN|\bnull\b|\bfalse\b|\[object|{\w+}", text), text
        assert not re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d[:.\d]*+(?!\s(UTC|local))", text), text
        return main

    def sign_in(self, token):
        self.page.get_by_label("Token").fill(token)
        self.page.get_by_label("Token").press("Enter")
        expect(self.page.get_by_role("button", name="Sign out")).to_be_visible()

    def sign_out(self):
        self.page.get_by_role("button", name="Sign out").click()
        failure = self.page.locator("#toast .failed")
        expect(self.page.get_by_role("button", name="Sign in").or_(failure).first).to_be_visible()
        assert failure.all_inner_texts() == []

    def submit(self, action, **fields):
        """Fill the open form, by its fields' names, and wait for it to close."""
        dialog = self.page.get_by_role("dialog")
        for name, value in fields.items():
            control = dialog.locator(f"[name={name}]")
            (control.select_option if name == "class" else control.fill)(value)
        dialog.get_by_role("button", name=action, exact=True).click()
        expect(dialog).to_have_count(0)

    def share_drawn(self, title, colour):
        """Return the share of a chart's pixels that have one of the style sheet's colours."""
        return self.page.get_by_role("img", name=title).locator("canvas").evaluate(_SHARE, colour)


_SHARE = """(canvas, name) => {
  const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    count += data[at + 3] > 60 && wanted.every((each, k) => Math.abs(data[at + k] - each) < 30);
  }
  return (4 * count) / data.length;
}"""


@contextmanager
def service(pillan, port=0):
    """Serve a project from this process, and give its port."""
    with (
        pillan.database() as database,
        claim_port("127.0.0.1", port) as listener,
        serving(create_app(pillan.project, database), listener),
    ):
        yield listener.getsockname()[1]


def root_of(port):
    return f"http://127.0.0.1:{port}/"


def tell(database, volcano, transition):
    """Store a live alert's transition, and return the alert's id."""
    with database.write(volcano.id) as connection:
        return AlertStore(connection, volcano, transition.time_ns).record(transition)


def survives_a_restart(tab, pillan, address, while_down, then_shown):
    """The page says that it is cut off, comes back by itself, and shows what it missed."""
    lost = tab.page.locator("#lost")
    with service(pillan, free_port()) as port:
        main = tab.show(root_of(port), address)
        expect(lost).to_be_hidden()
        expect(main).not_to_contain_text(then_shown)
    expect(lost).to_contain_text("out of date")
    expect(tab.page.locator(".freshness")).to_contain_text("No connection")
    while_down()
    with service(pillan, port):
        expect(lost).to_be_hidden()
        expect(main).to_contain_text(then_shown)
        tab.page.goto("about:blank")
    tab.excuse("ERR_CONNECTION|ERR_EMPTY_RESPONSE|ERR_INCOMPLETE")
