"""The inverse rate and moment of a simulated swarm that doubles each hour."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from pillan.alerts.alert import Change, Transition
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.store import tables
from pillan.store.provenance import provenance_id
from tests.support import browsing, bulletins
from tests.support.alert_examples import rate_transition
from tests.support.browsing import PHONE, Tab, tell
from tests.support.commands import Pillan
from tests.support.serving import answer, served

ONSET_NS = parse_time("2021-03-10T12:00")
END_NS = ONSET_NS + 4 * HOUR_NS
GAP = Span(ONSET_NS + HOUR_NS, ONSET_NS + 90 * MINUTE_NS)
TITLE = "Inverse rate and moment"


def swarm(folder, magnitude):
    """LP events come 6, 3, 1.5 and 0.75 minutes apart. The last hour's have no magnitude."""
    pillan = Pillan(folder)
    pillan("init", "--name", "Llaima")
    rows = [
        {"time": time_ns, "event_class": "LP", "magnitude": magnitude if hour < 3 else None}
        for hour in range(4)
        for start_ns in [ONSET_NS + hour * HOUR_NS]
        for time_ns in range(start_ns, start_ns + HOUR_NS, 6 * MINUTE_NS // 2**hour)
        if not GAP.start_ns <= time_ns < GAP.end_ns
    ]
    other = {"time": END_NS - MINUTE_NS, "event_class": "VT", "magnitude": 4.0}
    rows += [other, other | {"event_class": "LP", "magnitude": None, "triggered": False}]
    with pillan.database() as database:
        with database.write("llaima") as connection:
            usual = dict.fromkeys(("catalogued", "single_station", "withdrawn"), False)
            usual |= {"triggered": True, "matched": True, "volcano": "llaima"}
            usual["provenance_id"] = provenance_id(connection, {})
            connection.execute(tables.events.insert(), [usual | row for row in rows])
            for span in (Span(ONSET_NS - DAY_NS, GAP.start_ns), Span(GAP.end_ns, END_NS)):
                bulletins.record(connection, "llaima", span)
        opening = rate_transition(Change.OPENED, ONSET_NS + HOUR_NS, Level.WARNING)
        cause = replace(opening.cause, return_period_years=12.3)
        opening = Transition.of_cause(Change.OPENED, opening.time_ns, cause)
        tell(database, pillan.project.volcano(), opening)
    return pillan


def close(pillan, time_ns):
    with pillan.database() as database:
        closing = rate_transition(Change.CLOSED, time_ns, Level.WARNING)
        tell(database, pillan.project.volcano(), closing)


def test_the_route_follows_the_alerts_class_while_it_stands(tmp_path):
    pillan = swarm(tmp_path, 1.5)
    with served(pillan) as client:
        trend = answer(client.get("rate-trend"))
        assert (trend["alert"], trend["classes"], trend["bin_s"]) == (1, ["LP"], 1800)
        assert trend["inverse_rate_min"] == [None] * 10 + [6, 6, None, 3, 1.5, 1.5, 0.75, 0.75]
        assert trend["exposure"] == [1] * 12 + [0] + [1] * 5
        assert (trend["events"], trend["with_magnitude"]) == (141, 60)
        # ML 1.5 is Mw 2.
        summed = [each / 10**12.105 for each in trend["moment_nm"][-9:]]
        assert summed == pytest.approx([0, 5, 10, 10, 20, 40, 60, 60, 60], rel=1e-3)
        close(pillan, END_NS - HOUR_NS)
        assert answer(client.get("rate-trend")) is None
        closed = answer(client.get("rate-trend?alert=1"))
        assert (closed["end"], closed["events"]) == ("2021-03-10T15:00:00.000Z", 60)
        assert "no alert 2" in answer(client.get("rate-trend?alert=2"), 404)["detail"]


def test_daily_counts_give_whole_local_days_across_a_change_of_the_clocks(pillan):
    pillan("init", "--name", "Llaima")
    days = np.arange(np.datetime64("2021-01-01"), np.datetime64("2021-04-07"))
    lines = map("{},{}\n".format, days, [4] * (days.size - 4) + [360, 480, 720, 1440])
    (pillan.folder / "counts.csv").write_text("date,count\n" + "".join(lines))
    pillan("import", "counts", "counts.csv", "--timezone", "America/Santiago")
    with served(pillan) as client:
        trend = answer(client.get("rate-trend"))
    assert (trend["source"], trend["end"]) == ("counts", "2021-04-07T04:00:00.000Z")
    assert (trend["inverse_rate_min"][-6:], trend["moment_nm"]) == ([360, 360, 4, 3, 2, 1], None)


def test_the_page_draws_both_in_either_language_until_the_alert_closes(tmp_path):
    pillan = swarm(tmp_path, 1.5)
    with browsing.chromium() as browser, Tab(browser) as tab, served(pillan) as client:
        main = tab.show(client.root, "volcano/llaima")
        card = main.get_by_role("region", name=TITLE)
        for text in ("no forecast", "not recorded", "under 3 events", "81 of 141 events have no"):
            expect(card).to_contain_text(text)
        assert tab.share_drawn("Minutes per event, in bins of 30 min", "blue") > 0.001
        assert tab.share_drawn("Cumulative moment (10¹³ N m)", "purple") > 0.005
        expect(main.locator("article.alert")).to_contain_text("Return period: 12 yr")
        close(pillan, END_NS)
        expect(card).to_have_count(0)
        history = tab.show(client.root, "volcano/llaima/alerts").get_by_role("table")
        expect(history).to_contain_text("12 yr")
        tab.page.get_by_label("Language").select_option("es")
        tab.page.set_viewport_size(PHONE)
        main = tab.show(client.root, "volcano/llaima/alerts/1")
        expect(main.get_by_role("region", name="Tasa inversa")).to_contain_text(
            "No es un pronóstico"
        )
        tab.page.goto("about:blank")


@pytest.mark.parametrize(
    ("language", "magnitude", "said"),
    [
        ("en", 1.5, "sums to 7.6 × 10¹³ N m, of which the largest gave 2 %. 81 of 141 events"),
        ("es", None, "Ninguno tiene magnitud, así que su momento se desconoce. La tasa inversa es"),
    ],
)
def test_the_bulletin_gives_the_same_figures(tmp_path, language, magnitude, said):
    pillan = swarm(tmp_path, magnitude)
    pillan("report", "--date", "current", "--language", language, "--output", "day.html")
    text = bulletins.Page(tmp_path / "day.html").text
    assert said in text
    assert {"en": "return period 12 years", "es": "retorno de 12 años"}[language] in text
