"""What a released version stored opens whole, and its open alerts go on."""

import json
import sqlite3
import tarfile
from contextlib import closing

import pytest

from pillan.alerts.live import LiveRules
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.pipeline.recording import DETECTOR
from pillan.store import tables
from pillan.store.review.journal import REJUDGING_JOB
from pillan.store.rule_states import live_time
from pillan.store.span_sets import SpanSet
from pillan.store.tables.review import edits
from tests.support.commands import Pillan
from tests.support.needs import shared


@pytest.fixture
def release(tmp_path):
    """Format 1: a project, its backup, and its listings as that version gave them."""
    with tarfile.open(shared("format-1.tar.gz", "releases")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "release")
    return tmp_path / "release"


def assert_whole(pillan, release):
    listings = {path.stem: json.loads(path.read_text()) for path in release.glob("*.json")}
    assert sorted(listings) == ["alerts", "events", "families", "templates", "weather"]
    for name, then in listings.items():
        now = pillan.rows(name)
        assert [{key: row[key] for key in then[0]} for row in now] == then, name
    with pillan.database() as database, database.read() as connection:
        assert any(row.note for row in connection.execute(edits.select()))
    assert len(pillan.rows("token", "list")) == 1
    [alert] = pillan.rows("alerts")
    assert (alert["warning_at"], alert["critical_at"]) == ("2004-09-23T16:31:00.000Z", None)
    causes = [(each["rule"], each["observed"], each["expected"]) for each in alert["causes"]]
    assert causes == [("vt-rate", 6, 0.2336), ("event-rate", None, None)]
    assert {each["level"] for each in alert["causes"]} == {"warning"}
    spanish = alert["translations"]["es"]
    assert (spanish["title"], spanish["message"]) == ("Tasa alta de eventos VT", None)


def test_the_project_opens_whole(release):
    assert_whole(Pillan(release / "project"), release)


def test_the_backup_restores_whole(release, pillan, database_url):
    pillan("restore", release / "backup", "--database", database_url)
    assert_whole(pillan, release)


def test_a_live_alert_that_is_open_at_the_upgrade_goes_on_and_closes(release):
    with closing(sqlite3.connect(release / "project/data/pillan.db")) as old, old:
        # Live rules keep the same state as those on stored data.
        state = json.loads(old.execute("SELECT swept FROM rule_states").fetchone()[0])
        state["episode"]["doubt"] = "the network recorded under half of the last hour"
        old.execute("UPDATE rule_states SET live = ?", [json.dumps(state)])
        old.execute("UPDATE alerts SET historical = 0")
    pillan = Pillan(release / "project")
    volcano, calm = pillan.project.volcano(), Span(state["cursor_ns"], parse_time("2004-10-12"))
    with pillan.database() as database:
        with database.write(volcano.id) as connection:
            is_later = tables.events.c.time > calm.start_ns
            connection.execute(tables.events.update().where(is_later).values(withdrawn=True))
            SpanSet(connection, tables.exposure, volcano=volcano.id, source=DETECTOR).add([calm])
            live_time(connection, volcano.id).add([calm])
        rules = LiveRules(database, volcano)
        while rules.run():
            pass
    [alert] = pillan.rows("alerts", "show", 1)
    before, after = alert["transitions"][:5], alert["transitions"][5:]
    assert [each["change"] for each in after if each["change"] != "updated"] == ["closed"]
    assert any(each["message"].startswith("The counts can be trusted") for each in after)
    assert parse_time(alert["closed"]) > calm.start_ns + 2 * DAY_NS
    assert (alert["message"], alert["warning_at"]) == (before[-1]["message"], before[3]["time"])
    assert {each["rule"] for each in alert["causes"]} == {"vt-rate", "event-rate"}


def test_a_project_that_never_ran_live_has_its_bursts_learnt_after_the_upgrade(release):
    with closing(sqlite3.connect(release / "project/data/pillan.db")) as old, old:
        old.execute("UPDATE rule_states SET live = NULL")
        old.execute("DELETE FROM jobs_due")
    pillan = Pillan(release / "project")
    key = {"volcano": pillan.project.volcano().id, "job": REJUDGING_JOB}
    with pillan.database() as database, database.read() as connection:
        assert SpanSet(connection, tables.jobs_due, **key).within()
