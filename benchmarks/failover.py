"""How soon a second worker has the first one's volcanoes, with the default settings.

Two `pillan run` processes share simulated volcanoes on PostgreSQL. One has a thread stuck on a file
that never answers, and is then frozen inside a transaction. The other is killed once a third has
joined. `ratio` is the 15 s that are allowed, over the slowest move.
"""

import fcntl
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path

from sqlalchemy import text

from benchmarks.observing import country
from benchmarks.observing.readings import cursors_ns, seconds_until
from benchmarks.running import start
from pillan.model.assignment import Assignment
from pillan.model.time import SECOND_NS
from pillan.seedlink.server import ReplayServer
from pillan.store.assignments.advisory_locks import live_members
from pillan.store.database import Database
from tests.support.postgres import Cluster

VOLCANOES, ALLOWED_S = 6, 15

_EMPTY_INVENTORY = '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"/>'
_QUEUED_BEHIND_US = text(
    "SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
)


def run() -> dict[str, object]:
    with ExitStack() as stack:
        folder, cluster = Path(stack.enter_context(tempfile.TemporaryDirectory())), Cluster()
        stack.callback(cluster.remove)
        feed = stack.enter_context(ReplayServer(country.Country(VOLCANOES), 0, backlog_s=30))
        url = cluster.new_database()
        database = stack.enter_context(Database(url, map(country.volcano_id, range(VOLCANOES))))
        one = _start_worker(folder / "one", url, feed.port)
        stack.callback(one.kill)
        seconds_until(lambda: all(cursors_ns(database).values()), "the first worker")
        two = _start_worker(folder / "two", url, feed.port)
        stack.callback(two.kill)

        def share() -> None:
            seconds_until(lambda: len(_detected(database, two)) == VOLCANOES // 2, "a fair share")

        share()
        duties = {Assignment("detect", min(_detected(database, one)))}
        stack.callback(os.close, _hang_inventory(one, folder / "one", min(duties).subject))
        figures = {"stuck": _moved(database, duties, two)}
        duties = _held(database, one)
        with database.write(min(_detected(database, one))) as connection:
            seconds_until(lambda: connection.scalar(_QUEUED_BEHIND_US), "a write")
            one.send_signal(signal.SIGSTOP)
        figures["frozen"] = _moved(database, duties, two)
        one.kill()
        three = _start_worker(folder / "three", url, feed.port)
        stack.callback(three.kill)
        share()
        duties = _held(database, two)
        two.kill()
        figures["killed"] = _moved(database, duties, three)
    for name, each in figures.items():
        print(f"{name}: held after {each['held_s']} s, new results after {each['detecting_s']} s")
    slowest_s = max(each["held_s"] for each in figures.values())
    return {"data": "simulated", **figures, "ratio": round(ALLOWED_S / slowest_s, 2)}


def _start_worker(folder: Path, database_url: str, feed_port: int) -> subprocess.Popen:
    """Each has inventories of its own, as on a machine of its own."""
    folder.mkdir()
    settings = f'database.url = "{database_url}"\narchive.path = "../archive"\n'
    for number in range(VOLCANOES):
        name = f"{country.volcano_id(number)}.xml"
        (folder / name).write_text(_EMPTY_INVENTORY)
        settings += f'{country.volcano_settings(number)}inventory = "{name}"\n'
    (folder / "pillan.toml").write_text(settings)
    return start(folder, "run", "--role", "ingest,detect,jobs", feed_port=feed_port)


def _hang_inventory(worker: subprocess.Popen, folder: Path, volcano_id: str) -> int:
    """Put a leased file in its place, which blocks whoever opens it as a lost file server would.

    Returns the lease's descriptor once the worker is waiting.
    """
    signal.signal(signal.SIGIO, signal.SIG_IGN)
    (new := folder / "new.xml").write_text(_EMPTY_INVENTORY)
    leased = os.open(new, os.O_RDWR)
    fcntl.fcntl(leased, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    # Linux lets readers sleep on a lease only once a writer has asked for it too. Until then
    # it wakes them at every tick, and they look busy.
    with suppress(BlockingIOError):
        os.open(new, os.O_WRONLY | os.O_NONBLOCK)
    new.replace(folder / f"{volcano_id}.xml")
    waiting = re.compile(rf"-> LEASE +BREAKER +READ +{worker.pid} ")
    seconds_until(lambda: waiting.search(Path("/proc/locks").read_text()), "a reader", 30)
    return leased


def _moved(
    database: Database, duties: Collection[Assignment], to: subprocess.Popen
) -> dict[str, float]:
    began_s = time.monotonic()
    held_s = seconds_until(lambda: _held(database, to) >= set(duties), "the takeover", 60)
    before_ns = cursors_ns(database)
    moved = [each.subject for each in duties if each.kind == "detect"]

    def has_gone_on() -> bool:
        return all(cursors_ns(database)[key] >= before_ns[key] + SECOND_NS for key in moved)

    seconds_until(has_gone_on, "detection")
    return {"held_s": round(held_s, 1), "detecting_s": round(time.monotonic() - began_s, 1)}


def _held(database: Database, worker: subprocess.Popen) -> set[Assignment]:
    with database.read() as connection:
        own = (each for each in live_members(connection) if each.pid == worker.pid)
        return {duty for each in own for duty in each.holds}


def _detected(database: Database, worker: subprocess.Popen) -> list[str]:
    return [each.subject for each in _held(database, worker) if each.kind == "detect"]
