from itertools import pairwise, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection, Event
from pillan.model.time import to_ns
from pillan.science.detection.association import MATCHES_KEPT, SEPARATION_NS, EventAssociator

TRIGGER, TEMPLATE, CATALOGUE, PICKER = DetectionKind


def seen(kind, time_s, **fields):
    return Detection(kind, to_ns(time_s), EventClass.LP, **fields)


def joined(detections):
    timeline = EventAssociator([])
    for each in detections:
        timeline.add(each)
    return timeline.events


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("first", "second", "after_s", "count"),
    [
        (TEMPLATE, TRIGGER, 2.9, 1),
        (TEMPLATE, TRIGGER, 3.1, 2),
        (TRIGGER, TEMPLATE, 1.9, 1),
        (TRIGGER, TEMPLATE, 2.1, 2),
        (CATALOGUE, TRIGGER, 5.9, 1),
        (TRIGGER, CATALOGUE, 2.1, 2),
        (TRIGGER, PICKER, 4.9, 1),
        (CATALOGUE, CATALOGUE, 0.5, 2),
    ],
)
def test_two_detections_are_one_event_or_two_in_either_order(first, second, after_s, count, order):
    assert len(joined([seen(first, 100), seen(second, 100 + after_s)][::order])) == count


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("matches", "count"),
    [
        ([(1, 100), (2, 102.9)], 1),
        ([(1, 100), (2, 103.1)], 2),
        ([(1, 100), (1, 102.9)], 2),
        ([(1, 100), (2, 100), (1, 102.5), (2, 102.5)], 2),
    ],
)
def test_close_matches_are_two_events_only_if_a_template_sees_both(matches, count, order):
    found = [seen(TEMPLATE, at, template_id=id, correlation=0.6) for id, at in matches]
    assert len(joined(found[::order])) == count


def test_a_trigger_on_a_precursor_and_the_templates_of_either_phase_are_one_event():
    early = seen(TEMPLATE, 100.1, template_id=1, correlation=0.9)
    main = seen(TEMPLATE, 102.5, template_id=2, correlation=0.7)
    for order in permutations([seen(TRIGGER, 100), early, main]):
        assert [event.time for event in joined(order)] == [to_ns(100)]


@pytest.mark.parametrize(("best_sees_both", "count"), [(False, 1), (True, 2)])
def test_only_the_best_template_tells_two_close_events_apart(best_sees_both, count):
    matches = [
        seen(TEMPLATE, 100.9, template_id=1, correlation=0.8),
        seen(TEMPLATE, 99.5, template_id=2, correlation=0.6),
        seen(TEMPLATE, 103.0, template_id=1 if best_sees_both else 2, correlation=0.5),
    ]
    for order in permutations(matches):
        assert len(joined(order)) == count


def test_of_many_templates_the_best_few_stay_and_the_best_gives_the_time():
    matches = [
        seen(TEMPLATE, 100 + n / 10, template_id=n, correlation=0.5 + n / 20) for n in range(6)
    ]
    (event,) = joined(matches)
    assert event.time == matches[-1].time_ns
    assert [each.template_id for each in event.detections] == [5, 4, 3, 2, 1, 0][:MATCHES_KEPT]


@given(
    st.sets(st.integers(0, 20)),
    st.lists(st.tuples(st.integers(0, 420), st.integers(1, 4), st.floats(0.4, 1)), max_size=25),
    st.randoms(use_true_random=True),
)
def test_every_trigger_is_one_event_and_no_two_events_are_close(slots, matches, random):
    triggers = [seen(TRIGGER, 2.1 * slot) for slot in sorted(slots)]
    found = [seen(TEMPLATE, at / 10, template_id=n, correlation=c) for at, n, c in matches]
    events = joined(random.sample(triggers + found, len(triggers + found)))
    assert [each.time for each in events if each.best(TRIGGER)] == [t.time_ns for t in triggers]
    assert all(later.time - earlier.time > SEPARATION_NS for earlier, later in pairwise(events))


def test_a_reviewed_event_stays_one_when_its_trigger_moves_across_a_step():
    old, new = (
        Detection(DetectionKind.TRIGGER, to_ns(each), EventClass.LP) for each in (100.5, 99.5)
    )
    event = Event(old.time_ns, 1, EventClass.HYBRID, "analyst", detections=[old])
    timeline = EventAssociator([event])
    timeline.replace(lambda each: each.time_ns < to_ns(100), [new])
    timeline.replace(lambda each: each.time_ns >= to_ns(100), [])
    assert (timeline.events, event.detections) == ([event], [new])
