from pillan.alerts.history import EventRow, Events, Found, History
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.series import Series
from tests.support.histories import rows_of


def test_an_update_replaces_its_span_and_can_be_repeated():
    history = History()
    history.update(Span(0, 100), events=rows_of([70, 10, 50]), detector=[Span(0, 100)])
    for _ in range(2):
        history.update(
            Span(40, 60),
            events=rows_of([45, 99]),
            detector=[Span(30, 50)],
            weather={"wind": Series([41, 90], [3, 4])},
        )
        assert history.events.times_ns.tolist() == [10, 45, 70]
        assert history.detector.spans == [Span(0, 50), Span(60, 100)]
        assert history.weather["wind"].values.tolist() == [3]


def test_an_event_found_in_two_ways_counts_in_each_and_once_in_all():
    both = EventRow(1, EventClass.VT, Found.TRIGGER | Found.CATALOGUE)
    history = History(Events.from_rows([both, EventRow(2, EventClass.LP, Found.TEMPLATE, 0)]))
    for found, times in {Found.TRIGGER: [1], Found.CATALOGUE: [1], Found.ANY: [1, 2]}.items():
        assert history.select(LOCAL_CLASSES, found).times_ns.tolist() == times
    history.labels = {0: "icequake"}
    assert history.select({EventClass.ICEQUAKE}).times_ns.tolist() == [2]


def test_forgetting_keeps_the_catalogue_and_what_the_rules_still_read():
    times_ns = [-4000 * DAY_NS, -100 * DAY_NS, -DAY_NS]
    kinds = (Found.CATALOGUE, Found.TRIGGER, Found.TEMPLATE)
    history = History(Events.from_rows(row for kind in kinds for row in rows_of(times_ns, kind)))
    history.forget(0)
    assert [len(history.select(LOCAL_CLASSES, kind)) for kind in kinds] == [3, 2, 1]
