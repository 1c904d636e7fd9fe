"""Who should do what. Every worker works out the same answer from the same survey."""

from collections import Counter
from collections.abc import Mapping

from pillan.model.assignment import Duty


def share_out(
    offers: Mapping[str, frozenset[Duty]], holders: Mapping[Duty, str]
) -> dict[Duty, str]:
    """Give each duty to a worker that offers to do it: evenly within each kind, with few moves.

    A duty moves only to a worker that has at least two fewer of its kind.
    """
    willing: dict[Duty, list[str]] = {}
    for worker in sorted(offers):
        for duty in offers[worker]:
            willing.setdefault(duty, []).append(worker)
    duties = sorted(willing, key=lambda duty: (len(willing[duty]), duty))
    plan = {duty: holders[duty] for duty in duties if holders.get(duty) in willing[duty]}
    loads = Counter((worker, duty.kind) for duty, worker in plan.items())

    def idlest(duty: Duty) -> str:
        return min(willing[duty], key=lambda worker: loads[worker, duty.kind])

    def give(duty: Duty) -> None:
        plan[duty] = idlest(duty)
        loads[plan[duty], duty.kind] += 1

    for duty in duties:
        if duty not in plan:
            give(duty)
    has_moved = True
    while has_moved:
        has_moved = False
        busiest_first = sorted(duties, key=lambda duty: -loads[plan[duty], duty.kind])
        for duty in busiest_first:
            load = loads[plan[duty], duty.kind]
            if load - loads[idlest(duty), duty.kind] >= 2:
                loads[plan[duty], duty.kind] -= 1
                give(duty)
                has_moved = True
                break
    return plan
