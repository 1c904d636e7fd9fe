"""On SQLite a page costs what it holds, wherever it lies. Cost is in the engine's own steps."""

import pytest

from pillan.model.classes import parse_classes
from pillan.model.detection import DetectionKind
from pillan.model.time import MINUTE_NS
from pillan.queries.paging import Window
from pillan.queries.selection import Selection
from pillan.store import tables
from pillan.views.events.queries import EventFilter, event_page
from tests.support.workspaces import workspace_in

COUNT, RARE = 5000, 3


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Give a page and its cost. Only the last few events meet the filters."""
    flags = dict.fromkeys(("triggered", "matched", "single_station", "withdrawn"), False)
    names = ("event_class", "class_by", "catalogued", "magnitude", "family_id")
    usual, rare = ("LP", "analyst", False, 0, None), ("VT", None, True, 3, 1)
    rows = [
        {"volcano": "test", "time": k * MINUTE_NS, **flags}
        | dict(zip(names, usual if k < COUNT - RARE else rare, strict=True))
        for k in range(COUNT)
    ]
    with workspace_in(tmp_path_factory.mktemp("plans")) as workspace:
        with workspace.database.write("test") as connection:
            connection.execute(tables.families.insert(), {"volcano": "test"})
            connection.execute(tables.events.insert(), rows)

        def page(wanted, window):
            steps = []
            with workspace.database.read() as connection:
                connection.connection.set_progress_handler(lambda: steps.append(1), 10)
                found = event_page(connection, Selection((workspace.volcano,)), wanted, window)
            return found, len(steps)

        yield page


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize(
    "wanted", [EventFilter(), EventFilter(parse_classes("LP")), EventFilter(reviewed=True)]
)
def test_the_last_page_costs_what_the_first_does(page, wanted, descending):
    from_the_end = page(wanted, Window(None, 21, not descending))[0]
    last, cost = page(wanted, Window(from_the_end.next, 20, descending))
    assert (last.items, last.next) == (from_the_end.items[:20][::-1], None)
    assert cost < 2 * page(wanted, Window(None, 20, descending))[1]


@pytest.mark.parametrize(
    "wanted",
    [
        EventFilter(parse_classes("VT,hybrid")),
        EventFilter(family_id=1),
        EventFilter(min_magnitude=2),
        EventFilter(reviewed=False),
        EventFilter(detected_by=DetectionKind.CATALOGUE),
    ],
)
def test_a_rare_filter_does_not_walk_every_event(page, wanted):
    found, cost = page(wanted, Window(None, 20))
    assert len(found.items) == RARE
    assert cost < 2 * page(EventFilter(), Window(None, 20))[1]
