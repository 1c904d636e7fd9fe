"""Who should do what. Every worker works out the same answer from the same survey."""

from collections import Counter
from collections.abc import Mapping

from pillan.model.assignment import Assignment


def share_out(
    offers: Mapping[str, frozenset[Assignment]], holders: Mapping[Assignment, str]
) -> dict[Assignment, str]:
    """Give each assignment to a worker that offers it: evenly within each kind, with few moves.

    An assignment moves only to a worker that has at least two fewer of its kind.
    """
    willing: dict[Assignment, list[str]] = {}
    for worker in sorted(offers):
        for assignment in offers[worker]:
            willing.setdefault(assignment, []).append(worker)
    assignments = sorted(willing, key=lambda assignment: (len(willing[assignment]), assignment))
    plan = {each: holders[each] for each in assignments if holders.get(each) in willing[each]}
    loads = Counter((worker, assignment.kind) for assignment, worker in plan.items())

    def idlest(assignment: Assignment) -> str:
        return min(willing[assignment], key=lambda worker: loads[worker, assignment.kind])

    def give(assignment: Assignment) -> None:
        plan[assignment] = idlest(assignment)
        loads[plan[assignment], assignment.kind] += 1

    def load(assignment: Assignment) -> int:
        return loads[plan[assignment], assignment.kind]

    for assignment in assignments:
        if assignment not in plan:
            give(assignment)
    while movable := [e for e in assignments if load(e) - loads[idlest(e), e.kind] >= 2]:
        busiest = max(movable, key=load)
        loads[plan[busiest], busiest.kind] -= 1
        give(busiest)
    return plan
