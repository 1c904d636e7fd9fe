"""Ids stay valid, and a person's word stands, whatever happens to the evidence."""

import pytest

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, format_time, parse_time
from pillan.store.events import editing_events
from pillan.store.tables import events
from pillan.views.events.queries import event_detail
from tests.support.workspaces import stored_events, workspace_in

T0_NS = parse_time("2017-10-01T12:00")
TRIGGER, TEMPLATE = DetectionKind.TRIGGER, DetectionKind.TEMPLATE


@pytest.fixture
def workspace(tmp_path, database_url):
    with workspace_in(tmp_path, url=database_url) as workspace:
        yield workspace


def put(workspace, kind, *times_s):
    """Replace the detections of this kind, and return the events that there are then."""
    found = [Detection(kind, T0_NS + round(s * SECOND_NS), EventClass.LP, 3) for s in times_s]
    with (
        workspace.database.write("test") as connection,
        editing_events(connection, "test", Span(T0_NS, T0_NS + 60 * SECOND_NS)) as timeline,
    ):
        timeline.replace(lambda each: each.kind is kind, found)
    return stored_events(workspace)


def detail(workspace, event_id):
    with workspace.database.read() as connection:
        return event_detail(connection, event_id)


def test_a_match_that_is_then_triggered_keeps_its_id_and_takes_the_onset(workspace):
    (matched,) = put(workspace, TEMPLATE, 10)
    (both,) = put(workspace, TRIGGER, 10.5)
    assert (both["id"], both["detected_by"]) == (matched["id"], ["trigger", "template"])
    assert both["time"] == format_time(T0_NS + 10_500_000_000)


def test_an_event_that_loses_its_evidence_leaves_the_list_and_returns_with_its_id(workspace):
    (first,) = put(workspace, TRIGGER, 10)
    assert put(workspace, TRIGGER) == []
    assert detail(workspace, first["id"])["withdrawn"]
    assert put(workspace, TRIGGER, 10) == [first]


def test_the_id_of_an_absorbed_event_leads_to_the_one_that_stays(workspace):
    before = put(workspace, TEMPLATE, 10, 12.5)
    (after,) = put(workspace, TRIGGER, 11.4)
    assert len(before) == 2
    assert [detail(workspace, each["id"])["id"] for each in before] == [after["id"]] * 2


def test_an_analyst_s_class_outlives_new_evidence_and_none(workspace):
    put(workspace, TRIGGER, 10)
    with workspace.database.write("test") as connection:
        connection.execute(events.update().values(event_class="icequake", class_by="analyst"))
    for times_s in ([10.2], []):
        (event,) = put(workspace, TRIGGER, *times_s)
        assert (event["class"], event["class_by"]) == ("icequake", "analyst")
