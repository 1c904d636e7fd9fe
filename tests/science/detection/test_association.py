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


JOINS_FAMILY = "the trigger at 100 s joins a family"


def match(template_id, time_s, correlation=0.6):
    return seen(TEMPLATE, time_s, template_id=template_id, correlation=correlation)


def after_each_order(*steps):
    """Yield the events that each order gives, of a trigger at 100 s and these steps."""
    first = seen(TRIGGER, 100)
    for order in permutations([first, *steps]):
        if JOINS_FAMILY in order[: order.index(first)]:
            continue
        timeline = EventAssociator([])
        for step in order:
            if step is JOINS_FAMILY:
                (member,) = (each for each in timeline.events if each.time == first.time_ns)
                member.family_id, member.family_by, member.triggered = 1, "waveform", True
                timeline.reconsider(member.time)
            else:
                timeline.replace(lambda _: False, step if isinstance(step, tuple) else [step])
        yield timeline.events


@pytest.mark.parametrize(
    ("steps", "count"),
    [
        ([JOINS_FAMILY, match(1, 102.4)], 1),
        ([match(1, 102.4)], 2),
        ([JOINS_FAMILY, match(1, 100.2, 0.9), match(2, 103.9)], 1),
        ([match(1, 100.2, 0.9), match(2, 103.9)], 2),
        ([JOINS_FAMILY, match(1, 105.1)], 2),
        ([JOINS_FAMILY, match(1, 96.9)], 2),
    ],
)
def test_a_match_soon_after_a_trigger_is_its_own_only_if_the_waveform_repeats(steps, count):
    assert {len(events) for events in after_each_order(*steps)} == {count}


def test_a_member_and_its_neighbour_are_two_if_one_template_sees_both():
    in_time_order = match(1, 100.1), match(1, 102.6)
    assert {len(events) for events in after_each_order(JOINS_FAMILY, in_time_order)} == {2}


@pytest.mark.parametrize(
    ("steps", "triggers_s"),
    [
        ([JOINS_FAMILY, match(1, 102.3), seen(TRIGGER, 103.9)], [100]),
        ([JOINS_FAMILY, match(1, 100.1), match(2, 102.4, 0.9), seen(TRIGGER, 104.9)], [100]),
        ([match(1, 102.3), seen(TRIGGER, 103.9)], [100, 103.9]),
        ([JOINS_FAMILY, match(1, 102.5), seen(TRIGGER, 102.8)], [100, 102.8]),
        ([JOINS_FAMILY, match(1, 100.1), seen(TRIGGER, 102.8)], [100, 102.8]),
        ([JOINS_FAMILY, match(1, 101.5), seen(TRIGGER, 104.6)], [100, 104.6]),
    ],
)
def test_two_triggers_are_one_event_only_on_either_side_of_a_members_main_onset(steps, triggers_s):
    for events in after_each_order(*steps):
        kept = [[d.time_ns for d in each.detections if d.kind is TRIGGER] for each in events]
        assert kept == [[to_ns(each)] for each in triggers_s]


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
