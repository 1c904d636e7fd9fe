"""Probes for a supervisor, and metrics for Prometheus."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from prometheus_client import REGISTRY, Metric, generate_latest
from prometheus_client.registry import Collector
from typing_extensions import TypedDict

from pillan.alerts.facts.causes import Storage, StorageFault
from pillan.alerts.rules.storage import Outage
from pillan.alerts.text.sentences import fault_in_words
from pillan.model.errors import UnavailableError
from pillan.model.time import to_ns
from pillan.model.wording import duration, listed
from pillan.queries.paging import list_page
from pillan.runtime.probes import Probe, try_reading
from pillan.store.database import Database
from pillan.views.service.lag import blindness, detection_lag_s
from pillan.views.service.metrics import (
    MEANINGS,
    Sample,
    disk_samples,
    open_health_alerts,
    stored_samples,
)
from pillan.views.service.workers import WorkerRow, known_workers, unheld_assignments, worker_rows
from pillan.web import problems
from pillan.web.listings import Pager, PageReply
from pillan.web.parameters import (
    Selected,
    TheArchive,
    TheDatabase,
    TheProject,
    refuse_unknown_parameters,
)

_DATABASE_PATIENCE_S = 4.0

router = APIRouter(tags=["health"])


class Readiness(TypedDict):
    status: str
    lag_s: dict[str, float]
    faults: dict[str, list[str]]
    """By volcano, the rules of its open alerts on the service's health."""
    unheld: list[str]
    """The duties that no worker holds."""


class _Exposition(Response):
    media_type = "text/plain; version=0.0.4; charset=utf-8"


@router.get("/healthz")
async def liveness() -> dict[str, str]:
    """Answers while the process lives."""
    return {"status": "ok"}


def probe_of(database: Database) -> Probe:
    return Probe(partial(try_reading, database), _DATABASE_PATIENCE_S)


async def _storage_works(request: Request) -> None:
    """It uses none of the routes' threads, since a database that hangs may hold them all."""
    state = request.app.state
    _refuse_for(state.storage_faults())
    if fault := await asyncio.to_thread(state.database_probe.fault):
        _refuse_for([StorageFault(Storage.DATABASE, fault)])


def _refuse_for(faults: Sequence[StorageFault]) -> None:
    if faults:
        raise HTTPException(503, " ".join(map(fault_in_words, faults)))


@router.get("/readyz", responses=problems.RESPONSES, dependencies=[Depends(_storage_works)])
def readiness(project: TheProject, database: TheDatabase, archive: TheArchive) -> Readiness:
    """Answers 503 while the archive or the database cannot be used, or detection is behind.

    One volcano's `faults`, and duties that are `unheld`, are named and leave the service ready.
    """
    with database.read() as connection:
        # Only the process that writes to the archive may see its fault.
        if outage := Outage.left_open(connection, project.volcanoes[0]):
            _refuse_for([each for each in outage.cause.faults if each.part is Storage.ARCHIVE])
        lags_s = {
            each.id: detection_lag_s(connection, archive, each, time.time_ns())
            for each in project.volcanoes
        }
        blind = [blindness(connection, each, time.time_ns()) for each in project.volcanoes]
        faults = open_health_alerts(connection, project)
        unheld = list(map(str, unheld_assignments(known_workers(connection), project)))
    if any(blind):
        raise HTTPException(503, " ".join(filter(None, blind)))
    limit_s = project.settings.web.max_lag_s
    if behind := [f"{duration(to_ns(s))} at {key}" for key, s in lags_s.items() if s > limit_s]:
        raise HTTPException(503, f"Detection is behind the feed by {listed(behind)}.")
    return {"status": "ready", "lag_s": lags_s, "faults": faults, "unheld": unheld}


@router.get("/metrics", response_class=_Exposition)
def metrics(
    request: Request, project: TheProject, database: TheDatabase, archive: TheArchive
) -> Response:
    """Prometheus's text format. It answers without the database too."""
    samples, state = [Sample("database_up", {}, 0)], request.app.state
    if not state.database_probe.fault():
        with suppress(UnavailableError), database.read() as connection:
            stored = stored_samples(connection, project, archive, time.time_ns())
            samples = [*stored, Sample("database_up", {}, 1)]
    failing = {each.part for each in state.storage_faults()}
    samples += [Sample("storage_fault", {"part": each}, each in failing) for each in Storage]
    gauges = _Gauges([*samples, *disk_samples(archive)])
    return _Exposition(generate_latest(gauges) + generate_latest(REGISTRY))


@router.get(
    "/api/v1/workers",
    responses=problems.RESPONSES,
    dependencies=[Depends(refuse_unknown_parameters)],
)
def workers(
    project: TheProject, database: TheDatabase, selection: Selected, pager: Pager
) -> PageReply[WorkerRow]:
    """Each duty with the worker that holds it now, and the workers that hold none."""
    with database.read() as connection:
        rows = worker_rows(known_workers(connection), project, selection.volcanoes)
    return pager(WorkerRow, partial(list_page, rows))


class _Gauges(Collector):
    def __init__(self, samples: Iterable[Sample]) -> None:
        self._families = {
            name: Metric(f"pillan_{name}", meaning, "gauge") for name, meaning in MEANINGS.items()
        }
        for name, labels, value in samples:
            if value is not None:
                self._families[name].add_sample(f"pillan_{name}", labels, value)

    def collect(self) -> Iterable[Metric]:
        return self._families.values()
