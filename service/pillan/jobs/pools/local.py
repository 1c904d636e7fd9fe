"""A pool of processes on this machine.

Each worker has a pipe of its own, which ends with it. In the standard library's pool they share
one, and a worker that is killed in the middle of an answer leaves its reader waiting for ever.
Its workers also run the caller's script again, which then needs a `__main__` guard.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from pillan.jobs.pools.pool import ALONE, Pool, Task, WorkerPool
from pillan.model.errors import UnavailableError
from pillan.model.time import HOUR_NS

# Processes take some seconds to start, in which one would get through hours of data.
_WORTH_STARTING_NS = 12 * HOUR_NS
_BYTES_PER_WORKER = 2**30
_ATTEMPTS = 3
_STDERR = 2
_STOPPED = "The workers have been stopped."


class _Worker:
    def __init__(self, lifeline: Connection) -> None:
        self._link, theirs = multiprocessing.Pipe()
        # A fork would copy the caller's database connections and its threads' locks.
        pipes = theirs.fileno(), lifeline.fileno()
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve{pipes}"]
        # The workers fill the cores, so each has one BLAS thread.
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        with theirs:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=_STDERR, pass_fds=pipes, env=environment
            )

    def ask(self, work: Callable[[], Any]) -> tuple[Any, Exception | None] | None:
        """Return the result and the error, or None if the worker has died."""
        with suppress(EOFError, OSError):
            self._link.send(work)
            answer: tuple[Any, Exception | None] = self._link.recv()
            return answer
        return None

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self._link.close()


class LocalPool(WorkerPool[Future[Any]]):
    """Starts its processes as tasks come. Without a `size`, it suits the machine."""

    def __init__(self, size: int | None = None) -> None:
        self._size, self._is_asked_for = size, size is not None
        self._lock = threading.Lock()
        self._threads: ThreadPoolExecutor | None = None
        self._workers: dict[int, _Worker] = {}
        """By the thread that waits on each."""
        # The workers end when this pipe does, and so also if this process is killed.
        self._lifeline, self._holding = multiprocessing.Pipe(duplex=False)

    @property
    def size(self) -> int:
        self._size = self._size or _suitable_size()
        return self._size

    def for_data(self, duration_ns: int) -> Pool:
        is_worth_it = self._is_asked_for or self._threads or duration_ns > _WORTH_STARTING_NS
        return self if is_worth_it and self.size > 1 else ALONE

    def close(self) -> None:
        with self._lock:
            self._holding.close()
            self._lifeline.close()
            for worker in self._workers.values():
                worker.process.kill()
        if self._threads:
            self._threads.shutdown()
        while self._workers:
            self._workers.popitem()[1].end()

    def _submit(self, function: Callable[[Task], Any], task: Task) -> Future[Any]:
        with self._lock:
            if self._holding.closed:
                raise UnavailableError(_STOPPED)
            self._threads = self._threads or ThreadPoolExecutor(self.size, "pool", _block_ctrl_c)
            return self._threads.submit(self._perform, partial(function, task))

    def _result(self, ticket: Future[Any]) -> Any:
        return ticket.result()

    def _cancel(self, ticket: Future[Any]) -> None:
        ticket.cancel()

    def _perform(self, work: Callable[[], Any]) -> Any:
        thread_id = threading.get_ident()
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._holding.closed:
                    raise UnavailableError(_STOPPED)
                worker = self._workers.get(thread_id) or self._start()
                self._workers[thread_id] = worker
            if answer := worker.ask(work):
                result, error = answer
                if error is not None:
                    raise error
                return result
            with self._lock:
                self._workers.pop(thread_id).end()
        raise UnavailableError(
            f"A worker process died {_ATTEMPTS} times on one task. If memory ran out, give a "
            "smaller --workers; the command goes on from here."
        )

    def _start(self) -> _Worker:
        try:
            return _Worker(self._lifeline)
        except OSError as error:
            raise UnavailableError(
                f"A worker process cannot start: {(error.strerror or 'error').lower()}. Give a "
                "smaller --workers; the command goes on from here."
            ) from None


def _suitable_size() -> int:
    # Both know of containers' quotas, and the first of affinity.
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return max(1, min(int(CPU_COUNT), MEMORY_LIMIT // _BYTES_PER_WORKER))


def _block_ctrl_c() -> None:
    """It is the command's to answer. A worker inherits this, so it holds while Python starts."""
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _serve(link_fd: int, lifeline_fd: int) -> None:
    link, lifeline = Connection(link_fd), Connection(lifeline_fd, writable=False)

    def end_with_the_pool() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=end_with_the_pool, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            link.send(_answer(link.recv()))


def _answer(work: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return work(), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return None, error
