"""The `pillan` command in a process of its own, on one core, and what it costs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from pillan.settings.load import load_project
from pillan.store.database import Database
from pillan.store.progress import read_progress


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def start(project: Path, *arguments: str, feed_port: int | None = None) -> subprocess.Popen:
    environment = {key: each for key, each in os.environ.items() if not key.startswith("PILLAN_")}
    if feed_port:
        environment["PILLAN_SEEDLINK__SERVERS"] = f"127.0.0.1:{feed_port}"
    core = str(max(os.sched_getaffinity(0)))
    command = ["taskset", "--cpu-list", core, sys.executable, "-m", "pillan", *arguments]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=project, env=environment, stdout=quiet, stderr=quiet)


def wait(process: subprocess.Popen) -> Cost:
    """The peak is read from /proc: getrusage would count this process's memory before exec."""
    peak_mb = 0.0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        peak_mb = memory_mb(process, "VmHWM") or peak_mb
        time.sleep(0.02)
    _, process.returncode, usage = ended
    if process.returncode:
        raise RuntimeError(f"{process.args} failed")
    return Cost(usage.ru_utime + usage.ru_stime, peak_mb)


def cpu_so_far_s(process: subprocess.Popen) -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def await_cursor(project: Path, service: subprocess.Popen, until_ns: int) -> None:
    with Database(load_project(project, {}).settings.database.url, ["llaima"]) as database:
        while service.poll() is None:
            with database.read() as connection:
                if (read_progress(connection, "llaima").cursor_ns or 0) >= until_ns:
                    return
            time.sleep(0.2)
    raise RuntimeError("the service ended by itself")


def memory_mb(process: subprocess.Popen, field: str) -> float:
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(each.split()[1]) / 1024 for each in lines if each.startswith(field)), 0.0)
