"""Stored moment tensors through merges, on both databases."""

import pytest

from pillan.mechanisms.queries import SourceFilter, event_tensors, source_detail, source_page
from pillan.model.errors import NotFoundError
from pillan.model.event import Event
from pillan.queries.paging import Window
from pillan.queries.selection import Selection
from pillan.store.families import found_family, join_family, merge_families
from pillan.store.review.family_edits import unmerge
from pillan.store.tables import events
from tests.support.sources import store_example
from tests.support.workspaces import workspace_in

FLAGS = {"triggered", "matched", "catalogued", "single_station", "withdrawn", "event_class"}


@pytest.fixture
def workspace(tmp_path, database_url):
    """Events 1 and 2 in family 1, and event 3 in family 2."""
    row = {"volcano": "test", "time": 0} | {name: getattr(Event(0), name) for name in FLAGS}
    with workspace_in(tmp_path, url=database_url) as workspace:
        with workspace.database.write("test") as connection:
            connection.execute(events.insert(), [row] * 3)
            for members in ({1: 0.9, 2: 0.9}, {3: 0.9}):
                join_family(connection, found_family(connection, "test"), members)
        yield workspace


def listed(workspace, *fields, **wanted):
    with workspace.database.read() as connection:
        selection = Selection((workspace.volcano,))
        rows = source_page(connection, selection, SourceFilter(**wanted), Window()).items
    return [tuple(row[name] for name in fields) for row in rows]


def test_results_follow_a_merge_of_families_and_its_undoing(workspace):
    for event_id, family_id in ((1, 1), (3, 2), (3, None)):
        store_example(workspace.database, "test", event_id, family_id)
    before = [(2, 2, 2), (3, 2, None)]
    assert listed(workspace, "id", "family", "stacked_family", family_id=2) == before
    with workspace.database.write("test") as connection:
        merge_families(connection, 1, [2])
        connection.execute(events.update().filter_by(id=3).values(branch_id=2))
    for family_id in (1, 2):
        merged = listed(workspace, "id", "family", "stacked_family", family_id=family_id)
        assert merged == [(1, 1, 1), (2, 1, 2), (3, 1, None)]
    with workspace.database.write("test") as connection:
        unmerge(connection, 2, [])
    assert listed(workspace, "id", "family", "stacked_family", family_id=2) == before


def test_a_new_answer_keeps_its_id_and_follows_its_event(workspace):
    assert [store_example(workspace.database, "test", each, 1) for each in (2, 1)] == [1, 1]
    assert [store_example(workspace.database, "test", each) for each in (2, 3, 2)] == [2, 3, 2]
    with workspace.database.write("test") as connection:
        connection.execute(events.update().filter_by(id=2).values(merged_into=1, withdrawn=True))
        connection.execute(events.update().filter_by(id=3).values(withdrawn=True))
        assert [each["id"] for each in event_tensors(connection, [1])[1]] == [2, 1]
        assert source_detail(connection, 3)["trusted"]
    assert listed(workspace, "id", "event", trusted=True) == [(1, 1), (2, 1)]
    assert listed(workspace, "id", event_id=2, subject="event") == [(2,)]
    assert listed(workspace, "id", trusted=False) == []
    with pytest.raises(NotFoundError, match="no family"):
        listed(workspace, "id", family_id=2**70)
