"""The `dvv` rule on a live database. The functions and events are simulated."""

import pytest

from pillan.dvv.function_storage import store_functions
from pillan.dvv.measuring import measure_due
from pillan.jobs.reporter import Reporter
from pillan.model.time import DAY_NS
from pillan.simulate.noise import SimulatedCoda
from pillan.store.provenance import provenance_id
from tests.support.noise import functions
from tests.support.watching import NOBODY, START_NS, hours, watching

CALM_DAYS = 40


@pytest.fixture
def watch(pillan):
    with watching(pillan.set(alerts__webhook_url=NOBODY)) as watch:
        yield watch


def history(changes):
    """Calm days up to the start of the watch, and then these."""
    rows = SimulatedCoda(0).days([0] * CALM_DAYS + changes, noise=0.1)
    return functions(rows, first_ns=START_NS - CALM_DAYS * DAY_NS)


def store(watch, days):
    with watch.database.write("llaima") as connection:
        store_functions(connection, "llaima", "A-B", days, provenance_id(connection, {}))
    measure_due(watch.database, watch.volcano, Reporter())


def test_a_lasting_drop_is_sent_as_it_opens_deepens_and_ends(watch):
    days = history([-0.32] * 6 + [-0.7] * 4 + [0] * 4)
    store(watch, days[:CALM_DAYS])
    for index, function in enumerate(days[CALM_DAYS:]):
        watch.live(hours(24 * index + 1, 24 * index + 24.5))
        store(watch, [function])  # half an hour after its day has ended
        watch.live(hours(24 * index + 24.5, 24 * index + 25))
        if index == 6:
            watch.restart()
    sent = [(each["type"], each["data"]["level"]) for each in watch.queued()]
    assert sent == [
        ("alert.opened", "advisory"),
        ("alert.escalated", "warning"),
        ("alert.closed", "warning"),
    ]
    [row] = watch.alerts()
    assert (row["rule"], row["opened"], row["provisional"]) == (
        "dvv",
        "2015-03-06T00:31:00.000Z",
        True,
    )
    assert "fallen by 0.3" in watch.queued()[0]["data"]["message"]
    watch.pillan("jobs")
    assert len(watch.alerts()) == 1


def test_a_change_that_is_under_way_opens_a_live_alert_at_the_start(watch):
    store(watch, history([0.3] * 10))
    watch.pillan("jobs")
    watch.live(hours(250, 251))
    assert [(e["rule"], e["historical"]) for e in watch.alerts()] == [("dvv", True), ("dvv", False)]


@pytest.mark.parametrize(
    ("changes", "start_h", "said"),
    [
        ([0], 30, "% on 2015-03-01, which is ordinary."),
        ([0, 0.5], 30, "% on 2015-03-01, which is ordinary."),
        ([-0.5], 30, "from the expected, which has not lasted yet."),
        ([-0.35] * 6, 150, "a lasting change of -0.3"),
        ([0], 400, "There has been no accepted dv/v since 2015-03-01."),
    ],
)
def test_an_lp_alert_gives_the_dvv_that_was_known_then(watch, changes, start_h, said):
    store(watch, history(changes))
    watch.live(hours(start_h, start_h + 1), 8)
    assert said in watch.alerts("--rule", "lp-rate")[0]["message"]
