"""Backups of a service under load, on both databases, and the cost of a large one.

Under load, the service follows St Helens at 200 times real time while an analyst edits. It is
frozen for the moment at which the backup begins, so that what the backup should hold can be read
by other means, and it runs on while the tables are copied. The ratio is of `pg_dump`'s time to
`pillan backup`'s, start-up included, on simulated amplitudes.
"""

import itertools
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from sqlalchemy import text

from benchmarks import running
from pillan.backup.taking import take_backup
from pillan.jobs.reporter import Reporter
from tests.support.commands import Pillan, wait_for
from tests.support.filled import held
from tests.support.needs import shared
from tests.support.postgres import Cluster
from tests.support.serving import bearer

ROWS = 1_000_000
LISTINGS = ("events", "families", "edits", "alerts")
AMPLITUDES = f"""
    INSERT INTO provenance (digest, version, settings) VALUES ('simulated', '', '{{}}');
    INSERT INTO amplitudes (volcano, time, channel, clean_s, clipped_s, rsam_counts,
        tremor_counts, sustained_counts, peak_hz, velocity_nm_s, provenance_id)
    SELECT 'llaima', timestamptz '2020-01-01' + n / 8 * interval '1 min',
        'XX.S' || n % 8 || '..HHZ', 60, 0, random(), random(), random(), random(), random(), 1
    FROM generate_series(1, {ROWS}) AS n
"""


def run() -> dict:
    cluster = Cluster()
    try:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            loaded = {
                "sqlite": under_load(folder / "sqlite", "sqlite:///data/pillan.db", cluster),
                "postgresql": under_load(folder / "postgresql", cluster.new_database(), cluster),
            }
            return loaded | at_size(folder / "large", cluster)
    finally:
        cluster.remove()


def under_load(folder: Path, url: str, cluster: Cluster) -> dict:
    live = Pillan(folder / "live").set(database__url=url)
    with live.start("replay", shared("sthelens-2004"), "--port", 0, "--speed", 200) as feed:
        live("init", "--name", "St Helens", "--seedlink", feed.feed)
        token = live("token", "create", "Ana").stdout.strip()
        with live.start("run", "--port", 0) as service, editing(service.url, token):
            wait_for(lambda: is_well_begun(service.url), 400)
            service.process.send_signal(signal.SIGSTOP)
            time.sleep(1)  # a commit may be on its way
            expected = held_by(live)
            settings, thawing = live.folder / "pillan.toml", Thawing(service.process)
            take_backup(live.project, settings, folder / "backup", thawing, archive=True)
            later = held_by(live)
    written = {name: sum(row not in expected[name] for row in later[name]) for name in LISTINGS}
    if not (written["events"] and written["edits"]):
        raise RuntimeError("the service wrote nothing during the backup")
    for kind, target in (("file", "sqlite:///data/pillan.db"), ("server", cluster.new_database())):
        restored = Pillan(folder / kind)
        restored("restore", folder / "backup", "--database", target)
        if wrong := [name for name, rows in held_by(restored).items() if rows != expected[name]]:
            raise RuntimeError(f"{wrong} differ after a restore into {target}")
    found = {
        "rows_alike": sum(map(len, expected.values())),
        "of_which": {name: len(expected[name]) for name in LISTINGS},
        "written_meanwhile": written,
    }
    print(folder.name, found, flush=True)
    return found


def is_well_begun(url: str) -> bool:
    least = {"events": 60, "families": 2, "edits": 10, "alerts": 1}
    with httpx.Client(base_url=f"{url}/api/v1/", timeout=60) as client:
        return all(len(client.get(name).json()["items"]) >= n for name, n in least.items())


def held_by(pillan: Pillan) -> dict:
    return held(pillan.project.settings.database.url)


class Thawing(Reporter):
    """Wakes the service once the backup has begun, and gives it time after each table."""

    def __init__(self, service: subprocess.Popen) -> None:
        self._service = service

    @contextmanager
    def task(self, title, total):
        self._service.send_signal(signal.SIGCONT)
        yield lambda _amount: time.sleep(0.2)


@contextmanager
def editing(url: str, token: str):
    stop = threading.Event()

    def edit() -> None:
        with httpx.Client(base_url=f"{url}/api/v1/", headers=bearer(token), timeout=60) as client:
            for name in itertools.cycle(("VT", "LP", "hybrid")):
                for event in client.get("events", params={"limit": 2}).json()["items"]:
                    client.patch(f"events/{event['id']}", json={"class": name}).raise_for_status()
                if stop.wait(0.2):
                    return

    analyst = threading.Thread(target=edit)
    analyst.start()
    try:
        yield
    finally:
        stop.set()
        analyst.join()


def at_size(folder: Path, cluster: Cluster) -> dict:
    source, url = Pillan(folder / "source"), cluster.new_database()
    source("init", "--name", "Llaima")
    settings = source.folder / "pillan.toml"
    settings.write_text(f'database.url = "{url}"\nvolcanoes.llaima.name = "Llaima"\n')
    with source.database() as database, database.write() as connection:
        connection.execute(text(AMPLITUDES))
    steps = {
        "backup_postgresql": ("backup", "../one"),
        "restore_postgresql": ("restore", "../one", "../a", "--database", cluster.new_database()),
        "restore_sqlite": ("restore", "../one", "../b", "--database", "sqlite:///data/pillan.db"),
        "backup_sqlite": ("backup", "../two", "--config", "../b"),
    }
    found = {}
    for name, arguments in steps.items():
        began_s = time.monotonic()
        cost = running.wait(running.start(source.folder, *arguments))
        figures = {"wall_s": time.monotonic() - began_s, **cost._asdict()}
        found[name] = {key: round(each, 1) for key, each in figures.items()}
        print(name, found[name], flush=True)
    began_s = time.monotonic()
    peer = ["pg_dump", "--format=custom", "--compress=1", "--file=dump", url]
    subprocess.run(peer, cwd=folder, check=True)
    peer_s = time.monotonic() - began_s
    return found | {
        "rows": ROWS,
        "backup_mb": round(sum(each.stat().st_size for each in folder.glob("one/*/*")) / 1e6),
        "pg_dump_s": round(peer_s, 1),
        "load": round(os.getloadavg()[1], 1),
        "ratio": round(peer_s / found["backup_postgresql"]["wall_s"], 2),
    }
