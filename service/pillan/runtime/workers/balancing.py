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
    plan = {
        assignment: holders[assignment]
        for assignment in assignments
        if holders.get(assignment) in willing[assignment]
    }
    loads = Counter((worker, assignment.kind) for assignment, worker in plan.items())

    def idlest(assignment: Assignment) -> str:
        return min(willing[assignment], key=lambda worker: loads[worker, assignment.kind])

    def give(assignment: Assignment) -> None:
        plan[assignment] = idlest(assignment)
        loads[plan[assignment], assignment.kind] += 1

    for assignment in assignments:
        if assignment not in plan:
            give(assignment)
    has_moved = True
    while has_moved:
        has_moved = False
        busiest_first = sorted(
            assignments, key=lambda assignment: -loads[plan[assignment], assignment.kind]
        )
        for assignment in busiest_first:
            load = loads[plan[assignment], assignment.kind]
            if load - loads[idlest(assignment), assignment.kind] >= 2:
                loads[plan[assignment], assignment.kind] -= 1
                give(assignment)
                has_moved = True
                break
    return plan
