"""A history read from each database, and kept up to date."""

import pytest

from pillan.alerts.history import Found
from pillan.alerts.stored_history import load_history, refresh_history
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.pipeline.workspace import Workspace
from pillan.store.archive import Archive
from pillan.store.scans import request_scans
from pillan.store.tables import events, families
from pillan.store.templates import active_template_ids
from tests.support.history_files import write
from tests.support.simulated import SPAN, processed

LATER = Span(SPAN.end_ns + DAY_NS, SPAN.end_ns + 2 * DAY_NS)


def test_it_holds_what_the_listings_show_and_follows_changes(pillan, database_url):
    listed = processed(pillan.set(database__url=database_url)).rows("events")
    volcano = pillan.project.volcano()
    with pillan.database() as database:

        def refresh(span):
            with database.read() as connection:
                return refresh_history(connection, volcano, history, span)

        with database.read() as connection:
            history = load_history(connection, volcano)
        triggered = ["trigger" in each["detected_by"] for each in listed]
        assert history.events.found_by(Found.TRIGGER).tolist() == triggered
        assert history.events.families.tolist() == [each["family"] or -1 for each in listed]
        assert history.detector.duration_ns == pytest.approx(SPAN.duration_ns, abs=MINUTE_NS)
        assert not history.catalogue
        assert max(history.scanned_from_ns.values()) < SPAN.start_ns - 29 * DAY_NS

        family = min(history.scanned_from_ns)
        recipe = Workspace.open(volcano, database, Archive(pillan.folder)).recipe
        with database.write(volcano.id) as connection:
            connection.execute(events.update().filter_by(id=listed[0]["id"]).values(withdrawn=True))
            connection.execute(families.update().filter_by(id=family).values(label="Icequake"))
            request_scans(
                connection, volcano.id, active_template_ids(connection, volcano.id, recipe), SPAN
            )
        assert not refresh(LATER)
        assert (len(history.events), history.icequake_families) == (len(listed), [family])
        assert history.scanned_from_ns[family] == SPAN.end_ns
        assert not refresh(SPAN)
        assert len(history.events) == len(listed) - 1

        pillan("import", "catalogue", write(pillan, "a.csv", "time", "2001-01-01", "2001-02-01"))
        pillan("import", "weather", write(pillan, "b.csv", "date,temp_c", "2001-01-01,3"))
        assert refresh(LATER)
        assert history.events.found_by(Found.CATALOGUE).sum() == 2
        assert history.catalogue.duration_ns // DAY_NS == 31
        assert history.weather["temperature"].values.tolist() == [3]
        assert not refresh(LATER)
