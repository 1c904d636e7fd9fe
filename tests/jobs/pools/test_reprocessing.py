"""Work on a cluster leaves the database that one process would."""

import pickle
import re
import shutil
from dataclasses import replace
from importlib import import_module

import pytest

from pillan.jobs.pools import remote
from pillan.jobs.templates import scanning
from pillan.model.detection import Match
from pillan.model.errors import UnavailableError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, SECOND_NS
from pillan.pipeline.parallel_detection import detect_span
from pillan.pipeline.worker_context import WorkerContext
from pillan.simulate.tape import write_miniseed
from tests.support import simulated, sthelens
from tests.support.commands import Pillan
from tests.support.dask_cluster import DaskCluster
from tests.support.needs import shared
from tests.support.ports import free_port
from tests.support.receivers import SECRET
from tests.support.workspaces import workspace_in

LISTINGS = [("events",), ("families",), ("amplitudes",), ("dvv",), ("alerts",)]
TWO_VOLCANOES = """
[volcanoes.north]
name = "North"
stations = [{id = "*.MO2"}, {id = "*.CRU"}, {id = "*.PIC"}]
[volcanoes.south]
name = "South"
stations = [{id = "*.AGU"}, {id = "*.CON"}, {id = "*.PIC"}]
"""


@pytest.fixture(scope="module")
def cluster():
    with DaskCluster(workers=2) as started:
        yield started


def test_st_helens_is_the_same_although_a_worker_is_killed(cluster, pillan, tmp_path):
    alone = sthelens.processed(tmp_path / "alone")
    pillan("init", "--name", "St Helens", "--stations", shared("sthelens-2004/stations.csv"))
    with cluster.killing_a_busy_worker(detect_span.__name__) as lost:
        run = pillan("process", shared("sthelens-2004/waveforms"), "--scheduler", cluster.address)
    assert any(each.startswith("detect_span-") for each in lost)
    for listing in LISTINGS:
        assert pillan.rows(*listing) == alone.rows(*listing)
    total, by_class = re.search(r"(\d+) events: .*\n *By class: (.*)", run.stdout).groups()
    assert int(total) == sum(map(int, re.findall(r"\d+", by_class))) > 150
    assert re.search(r"Apart from these, \d+ noise event", run.stdout)
    assert len(pillan.rows("events")) > 150


def test_two_volcanoes_share_a_cluster_and_resume_after_an_interruption(
    cluster, pillan, tmp_path, monkeypatch
):
    alone = Pillan(tmp_path / "alone")
    write_miniseed(simulated.VOLCANO, simulated.SPAN, files := tmp_path / "files")
    for each in (pillan, alone):
        (each.folder / "pillan.toml").write_text(TWO_VOLCANOES)
    alone("process", files)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(scanning, "_store", interrupt)
        assert pillan.attempt("process", files, "--scheduler", cluster.address).status == 130
    assert not pillan.rows("events", "--detected-by", "template")
    pillan("process", files, "--scheduler", cluster.address)

    def catalogue(project, volcano):
        rows = project.rows("events", "--volcano", volcano)
        return [(each["time"], each["detected_by"], each["correlation"]) for each in rows]

    for volcano in ("north", "south"):
        assert catalogue(pillan, volcano) == catalogue(alone, volcano)
        assert pillan.rows("events", "--volcano", volcano, "--detected-by", "template")


def test_a_cluster_that_cannot_work_is_named(cluster, pillan, monkeypatch):
    monkeypatch.setattr(remote, "CONNECT_S", 0.3)
    monkeypatch.setattr(remote, "WORKERS_WAIT_S", 0)
    monkeypatch.setattr(remote, "_POLL_S", 0.3)
    pillan("init", "--name", "Llaima")
    nobody = f"tcp://127.0.0.1:{free_port()}"
    assert "No Dask scheduler answers" in pillan.refusal("jobs", "--scheduler", nobody)
    assert "not an address" in pillan.refusal("jobs", "--scheduler", "smtp://127.0.0.1:1")
    assert "leave it or" in pillan.refusal("jobs", "--scheduler", nobody, "--workers", 2)
    monkeypatch.setattr(remote, "CONNECT_S", 60)
    pool = remote.DaskPool(cluster.address)
    with monkeypatch.context() as patch:
        patch.setattr(remote, "__version__", "0.0.1")
        with pytest.raises(UnavailableError, match=r"this is 0\.0\.1"):
            list(pool.run(hex, [1]))
    with pytest.raises(UnavailableError, match="cannot import nowhere: install pillan"):
        list(pool.run(import_module, ["nowhere"]))
    with pytest.raises(TimeoutError):
        list(pool.run(exec, ["raise TimeoutError"]))
    for worker in cluster.workers.values():
        worker.kill()
    with pytest.raises(UnavailableError, match="has no worker"):
        list(pool.run(hex, [1]))
    monkeypatch.setattr(remote, "CONNECT_S", 0.3)
    cluster.scheduler.kill()
    with pytest.raises(UnavailableError, match="was lost"):
        list(pool.run(hex, [1]))
    pool.close()


def test_a_worker_gets_no_secret_and_refuses_an_archive_that_lacks_files(tmp_path):
    secret = f'[alerts]\nwebhook_url = "http://127.0.0.1:9/"\nwebhook_secret = "{SECRET}"'
    span = Span(simulated.START_NS, simulated.START_NS + MINUTE_NS)
    with workspace_in(tmp_path, secret) as workspace:
        for segment in simulated.VOLCANO.segments(span):
            workspace.archive.add(segment)
        context = WorkerContext.of(workspace, span)
    assert SECRET.encode() in pickle.dumps(workspace.volcano)
    assert SECRET.encode() not in pickle.dumps(context)
    assert context.open().archived(span) == workspace.archived(span)
    copy = shutil.copytree(context.archive_root, tmp_path / "copy")
    next(copy.rglob("*.PIC.*")).unlink()
    with pytest.raises(UnavailableError, match=r"does not find \w+\.PIC\..* needs the archive"):
        context._replace(archive_root=copy).open()


def test_a_piece_is_redone_only_if_a_stopped_template_may_have_crowded_others_out():
    crowd = [Match(k, k * SECOND_NS // 10, 0.9, 0.4, ()) for k in range(3)]
    apart = [replace(each, time_ns=each.template_id * HOUR_NS) for each in crowd]
    assert scanning._may_hide_others(crowd, {0, 1})
    assert not scanning._may_hide_others(crowd, {0, 1, 2})
    assert not scanning._may_hide_others(apart, {0, 1})
