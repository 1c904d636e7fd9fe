"""The assignments that a project's settings give to each role, and how each is done."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

import structlog

from pillan.alerts.delivery.dispatcher import Dispatcher
from pillan.alerts.delivery.heartbeat import heartbeats
from pillan.alerts.delivery.receivers import distinct_receivers
from pillan.alerts.metadata_files import metadata_stamps
from pillan.alerts.rules import service as service_rules
from pillan.formats.file_stamp import file_stamp
from pillan.jobs.assignments import assignments_of, role_of
from pillan.jobs.failure_log import FailureLog
from pillan.jobs.job import JobControl, Threads
from pillan.model.assignment import Assignment, AssignmentKind
from pillan.model.roles import Role
from pillan.pipeline.workspace import Workspace
from pillan.runtime.ingest import Ingest, feeds_of
from pillan.runtime.live_detector import LiveDetector
from pillan.runtime.pacing import Pacing
from pillan.runtime.retention import retire_old_days
from pillan.runtime.scheduler.pools import JobPools
from pillan.runtime.scheduler.schedule import Schedule
from pillan.runtime.workers.lease import Lease, Task
from pillan.settings.project import Project, Volcano
from pillan.store.archive import Archive

_RETRY_S, _RETENTION_POLL_S = 3.0, 60.0

_log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class TaskFactory:
    """What the assignments in one process share."""

    archive: Archive
    pools: JobPools
    pacing: Pacing = field(default_factory=Pacing)

    def tasks(self, project: Project, roles: Collection[Role]) -> dict[Assignment, Task]:
        own = (each for each in assignments_of(project) if role_of(each) in roles)
        return {assignment: self._task(project, assignment) for assignment in own}

    def _task(self, project: Project, assignment: Assignment) -> Task:
        if assignment.kind == AssignmentKind.INGEST:
            asked = feeds_of(project)[assignment.subject]
            return Task(partial(self._ingest, project), asked, needs_lock=False)
        if assignment.kind == AssignmentKind.DELIVERY:
            return Task(partial(self._deliver, project), project.volcanoes)
        if assignment.kind == AssignmentKind.RETENTION:
            return Task(
                partial(self._retire, project), (project.volcanoes, project.settings.archive)
            )
        volcano = project.volcano(assignment.subject)
        if assignment.kind == AssignmentKind.DETECT:
            inventory = volcano.settings.inventory
            stamp = file_stamp(inventory) if inventory else None
            return Task(partial(self._detect, volcano), (volcano, stamp))
        return Task(partial(self._do_jobs, volcano), (volcano, metadata_stamps(volcano)))

    def _ingest(self, project: Project, lease: Lease) -> None:
        server = lease.assignment.subject
        Ingest(project, lease.database, self.archive, server, lease.watchdog).run(lease.stop)

    def _detect(self, volcano: Volcano, lease: Lease) -> None:
        if workspace := self._opened(volcano, lease):
            with lease.watchdog.working():
                LiveDetector(workspace, self.pacing, lease.watchdog.step).run(lease.stop)

    def _do_jobs(self, volcano: Volcano, lease: Lease) -> None:
        if workspace := self._opened(volcano, lease):
            schedule = self._schedule(lease)
            schedule.add_jobs_of(workspace, self.pacing.is_behind)
            schedule.run()

    def _deliver(self, project: Project, lease: Lease) -> None:
        def carry(dispatcher: Dispatcher) -> None:
            with lease.watchdog.working(has_steps=False):
                dispatcher.run(lease.stop)

        for receiver in distinct_receivers(project.volcanoes):
            lease.spawn(partial(carry, Dispatcher(lease.database, receiver)))
        for heartbeat in heartbeats(lease.database, project.volcanoes):
            lease.spawn(partial(heartbeat.run, lease.stop))
        rules = service_rules.ServiceRules(lease.database, project)
        schedule, first_id = self._schedule(lease), project.volcanoes[0].id
        schedule.every(service_rules.PERIOD_S, rules.judge_disks, "disk-space", first_id)
        schedule.every(service_rules.PERIOD_S, rules.judge_delivery, "delivery", first_id)
        schedule.run()

    def _retire(self, project: Project, lease: Lease) -> None:
        opened = (self._opened(each, lease) for each in project.volcanoes)
        workspaces = [each for each in opened if each]

        def check_stop(_day_ns: int) -> None:
            with lease.database.write():  # its fence stops a worker that was replaced
                JobControl(lease.stop).check_stop()

        def retire() -> None:
            if count := retire_old_days(workspaces, project.settings.archive, check_stop):
                _log.info("removed old day files, and kept their events", files=count)

        if not lease.stop.is_set():
            schedule = self._schedule(lease)
            schedule.every(_RETENTION_POLL_S, retire, "retention", "all", Threads.ARCHIVE)
            schedule.run()

    def _schedule(self, lease: Lease) -> Schedule:
        return Schedule(lease.stop, self.pools, lease.watchdog)

    def _opened(self, volcano: Volcano, lease: Lease) -> Workspace | None:
        """Try until it works or the lease ends: one volcano's fault must not end the process."""
        failures = FailureLog(_log.error)
        while not lease.stop.is_set():
            with (
                failures.catching(f"`{lease.assignment}` cannot start yet: "),
                lease.watchdog.working(),
            ):
                return Workspace.open(volcano, lease.database, self.archive)
            lease.stop.wait(_RETRY_S)
        return None
