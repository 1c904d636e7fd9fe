"""The duties that a project's settings give to each role, and how each is done."""

import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import structlog

from pillan.alerts.delivery.dispatcher import Courier
from pillan.alerts.delivery.heartbeat import heartbeats
from pillan.alerts.delivery.receivers import distinct_receivers
from pillan.alerts.metadata_job import metadata_stamps
from pillan.alerts.rules import service as service_rules
from pillan.formats.file_stamp import file_stamp
from pillan.jobs.assignments import duties_of, role_of
from pillan.model.assignment import Duty, DutyKind
from pillan.model.errors import PillanError
from pillan.model.roles import Role
from pillan.pipeline.workspace import Workspace
from pillan.runtime.ingest import Ingest, feeds_of
from pillan.runtime.live_detector import Follower
from pillan.runtime.pacing import Pacing
from pillan.runtime.scheduler.pools import Lanes
from pillan.runtime.scheduler.schedule import Schedule
from pillan.runtime.workers.lease import Shift, Task
from pillan.settings.project import Project, Volcano
from pillan.store.archive import Archive
from pillan.store.database import Database

_RETRY_S = 3.0

_log = structlog.get_logger(__name__)


class Poll(NamedTuple):
    """A job from a higher layer, for each volcano whose jobs a worker holds."""

    name: str
    period_s: float
    run: Callable[[Database, Volcano, threading.Event], object]


@dataclass(frozen=True)
class Workshop:
    """What the duties in one process share."""

    archive: Archive
    lanes: Lanes
    polls: Sequence[Poll] = ()
    pacing: Pacing = field(default_factory=Pacing)

    def tasks(self, project: Project, roles: Collection[Role]) -> dict[Duty, Task]:
        own = (each for each in duties_of(project) if role_of(each) in roles)
        return {duty: self._task(project, duty) for duty in own}

    def _task(self, project: Project, duty: Duty) -> Task:
        if duty.kind == DutyKind.INGEST:
            asked = feeds_of(project)[duty.subject]
            return Task(partial(self._ingest, project), asked, needs_lock=False)
        if duty.kind == DutyKind.DELIVERY:
            return Task(partial(self._deliver, project), project.volcanoes)
        if duty.kind == DutyKind.RETENTION:
            return Task(
                partial(self._retire, project), (project.volcanoes, project.settings.archive)
            )
        volcano = project.volcano(duty.subject)
        if duty.kind == DutyKind.DETECT:
            inventory = volcano.settings.inventory
            stamp = file_stamp(inventory) if inventory else None
            return Task(partial(self._detect, volcano), (volcano, stamp))
        return Task(partial(self._do_jobs, volcano), (volcano, metadata_stamps(volcano)))

    def _ingest(self, project: Project, shift: Shift) -> None:
        server = shift.duty.subject
        Ingest(project, shift.database, self.archive, server, shift.watch).run(shift.stop)

    def _detect(self, volcano: Volcano, shift: Shift) -> None:
        if workspace := self._opened(volcano, shift):
            with shift.watch.working():
                Follower(workspace, self.pacing, shift.watch.step).run(shift.stop)

    def _do_jobs(self, volcano: Volcano, shift: Shift) -> None:
        if workspace := self._opened(volcano, shift):
            schedule = self._schedule([workspace], shift)
            for name, period_s, run in self.polls:
                job = partial(run, shift.database, volcano, shift.stop)
                schedule.every(period_s, job, name, volcano.id)
            schedule.run(shift.stop)

    def _deliver(self, project: Project, shift: Shift) -> None:
        def carry(courier: Courier) -> None:
            with shift.watch.working(has_steps=False):
                courier.run(shift.stop)

        for receiver in distinct_receivers(project.volcanoes):
            shift.spawn(partial(carry, Courier(shift.database, receiver)))
        for heartbeat in heartbeats(shift.database, project.volcanoes):
            shift.spawn(partial(heartbeat.run, shift.stop))
        rules = service_rules.ServiceRules(shift.database, project)
        schedule, first_id = self._schedule([], shift), project.volcanoes[0].id
        schedule.every(service_rules.PERIOD_S, rules.judge_disks, "disk-space", first_id)
        schedule.every(service_rules.PERIOD_S, rules.judge_delivery, "delivery", first_id)
        schedule.run(shift.stop)

    def _retire(self, project: Project, shift: Shift) -> None:
        opened = (self._opened(each, shift) for each in project.volcanoes)
        workspaces = [each for each in opened if each]
        if not shift.stop.is_set():
            schedule = self._schedule([], shift)
            schedule.add_retention(workspaces, project.settings.archive)
            schedule.run(shift.stop)

    def _schedule(self, workspaces: list[Workspace], shift: Shift) -> Schedule:
        return Schedule(workspaces, shift.stop, self.pacing.is_behind, self.lanes, shift.watch)

    def _opened(self, volcano: Volcano, shift: Shift) -> Workspace | None:
        """Try until it works or the shift ends: one volcano's fault must not end the process."""
        last_failure = None
        while not shift.stop.is_set():
            try:
                with shift.watch.working():
                    return Workspace.open(volcano, shift.database, self.archive)
            except Exception as error:
                if str(error) != last_failure:
                    is_ours = not isinstance(error, PillanError)
                    _log.error(f"`{shift.duty}` cannot start yet: {error}", exc_info=is_ours)
                last_failure = str(error)
                shift.stop.wait(_RETRY_S)
        return None
