from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.model.assignment import Assignment
from pillan.model.roles import Role
from pillan.runtime.service import _digest
from pillan.runtime.workers.balancing import share_out
from pillan.runtime.workers.tasks import TaskFactory
from pillan.settings.load import parse_project

ASSIGNMENTS = [
    Assignment(kind, f"v{number}") for kind in ("detect", "jobs") for number in range(45)
]
ALL = frozenset(ASSIGNMENTS)


def moves(before, after):
    return sum(before[assignment] != after[assignment] for assignment in before)


def test_a_third_worker_gets_a_third_of_each_kind_and_nothing_else_moves():
    two = share_out({"a": ALL, "b": ALL}, {})
    three = share_out({"a": ALL, "b": ALL, "c": ALL}, two)
    assert set(
        Counter((worker, assignment.kind) for assignment, worker in two.items()).values()
    ) == {22, 23}
    assert set(
        Counter((worker, assignment.kind) for assignment, worker in three.items()).values()
    ) == {15}
    assert moves(two, three) == 30


def test_a_shared_assignment_counts_as_held_by_a_worker_that_knows_further_volcanoes():
    both, one = (Assignment("ingest", "feed", own) for own in (("a", "b"), ("a",)))
    assert both.lock_name != one.lock_name
    assert (both.covers(one), one.covers(both)) == (True, False)
    assert not both.covers(one._replace(subject="other"))


def test_a_change_to_what_is_kept_restarts_retention_and_shows_as_other_settings(tmp_path):
    def project(archive):
        text = f'[archive]\n{archive}\n[volcanoes.a]\nname = "A"'
        return parse_project(text, tmp_path / "pillan.toml", {})

    month, year = project("keep_days = 30"), project("keep_days = 365")
    old, new = (TaskFactory(None, None).tasks(each, [Role.JOBS]) for each in (month, year))
    assert [
        assignment.kind
        for assignment in old
        if old[assignment].settings != new[assignment].settings
    ] == ["retention"]
    assert _digest(year) != _digest(month) == _digest(project('keep_days = 30\npath = "/mnt/sds"'))


def test_only_a_lost_worker_s_assignments_move():
    three = share_out({"a": ALL, "b": ALL, "c": ALL}, {})
    assert moves(three, share_out({"a": ALL, "c": ALL}, three)) == 30


def test_a_assignment_of_the_whole_service_stays_where_it_is():
    delivery = frozenset({Assignment("delivery")})
    assert share_out({"a": delivery, "b": delivery}, {Assignment("delivery"): "b"}) == {
        Assignment("delivery"): "b"
    }


@settings(max_examples=60)
@given(
    st.dictionaries(st.sampled_from("abcd"), st.frozensets(st.sampled_from(ASSIGNMENTS[40:52]))),
    st.dictionaries(st.sampled_from(ASSIGNMENTS[40:52]), st.sampled_from("abcde")),
)
def test_every_offer_is_taken_up_evenly_and_the_plan_then_stands(offers, holders):
    plan = share_out(offers, holders)
    loads = Counter((worker, assignment.kind) for assignment, worker in plan.items())
    assert plan.keys() == set().union(*offers.values())
    for assignment, holder in plan.items():
        assert assignment in offers[holder]
        others = [loads[key, assignment.kind] for key, own in offers.items() if assignment in own]
        assert loads[holder, assignment.kind] - min(others) <= 1
    assert share_out(offers, plan) == plan
    assert share_out(dict(reversed(offers.items())), holders) == plan
