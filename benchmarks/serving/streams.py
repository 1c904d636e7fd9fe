"""How far detection runs behind a simulated feed, with no stream open and with fifty."""

import selectors
import socket
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import numpy as np

from benchmarks.serving.catalogue import VOLCANO
from benchmarks.serving.pages import cpu_s
from pillan.formats.waveforms import read_segments
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time, to_ns
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store.archive import Archive
from pillan.store.progress import read_progress

STREAMS = 50
_PHASES, _PHASE_S, _WARM_UP_S = (0, 0, STREAMS, 0, STREAMS), 15, 180
_START_NS = parse_time("2020-03-01T06:00:00Z")


def detection_delay(pillan) -> dict:
    """Detection and the web role share a process. The first phase only lets it start."""
    scenario = Scenario(families=2, lp_per_hour=200, vt_per_hour=40, gaps=False)
    whole = Span(_START_NS, _START_NS + to_ns(_WARM_UP_S + _PHASE_S * len(_PHASES) + 60))
    write_miniseed(SimulatedVolcano(seed=1, scenario=scenario), whole, pillan.folder / "files")
    pillan("init", "--name", "Llaima")
    pillan("process", "files", "--end", "2020-03-01T06:03:00Z")
    paths = sorted(path for path in (pillan.folder / "files").rglob("*") if path.is_file())
    segments = [each for path in paths for each in read_segments(path, print)]
    archive, delays_s, used_s = Archive(pillan.project.settings.archive.path), {}, {}
    with (
        pillan.database() as database,
        pillan.start("run", "--port", 0, "--role", "detect", "--role", "web") as service,
    ):
        port, pid = urlsplit(service.url).port, service.process.pid
        began_s, first_ns = time.monotonic(), _START_NS + to_ns(_WARM_UP_S)
        fed_ns, cursor_ns = first_ns, None
        for phase, count in enumerate(_PHASES):
            with ExitStack() as stack:
                selector, heard, began_cpu_s = _open(stack, port, count), set(), cpu_s(pid)
                while (elapsed_s := time.monotonic() - began_s) < (phase + 1) * _PHASE_S:
                    if (now_ns := first_ns + to_ns(elapsed_s // 1)) > fed_ns:
                        for each in segments:
                            archive.add(each.between(fed_ns, now_ns))
                        fed_ns = now_ns
                    with database.read() as connection:
                        before_ns, cursor_ns = cursor_ns, read_progress(connection, VOLCANO)[0]
                    if phase and cursor_ns != before_ns:
                        behind_s = time.monotonic() - began_s - (cursor_ns - first_ns) / SECOND_NS
                        delays_s.setdefault(count, []).append(behind_s)
                    for key, _ in selector.select(0):
                        if b"data_time" in key.fileobj.recv(2**16):
                            heard.add(key.fd)
                    time.sleep(0.02)
                if len(heard) != count:
                    raise AssertionError(f"{len(heard)} of {count} streams had messages")
                if phase:
                    used_s.setdefault(count, []).append(cpu_s(pid) - began_cpu_s)
    return {
        f"{count}_streams": {
            "median_delay_s": round(float(np.median(delays_s[count])), 2),
            "p95_delay_s": round(float(np.percentile(delays_s[count], 95)), 2),
            "cpu_percent": round(100 * float(np.mean(used_s[count])) / _PHASE_S, 1),
        }
        for count in delays_s
    }


def _open(stack: ExitStack, port: int, count: int) -> selectors.BaseSelector:
    selector = stack.enter_context(selectors.DefaultSelector())
    for _ in range(count):
        link = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        link.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        selector.register(link, selectors.EVENT_READ)
    return selector
