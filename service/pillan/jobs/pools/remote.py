"""A Dask distributed cluster as a pool."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

import dask
import structlog
from distributed import Client, Future, KilledWorker

from pillan.jobs.pools.pool import Task, WorkerPool
from pillan.model.errors import InputError, UnavailableError
from pillan.model.version import __version__

CONNECT_S = 10.0
WORKERS_WAIT_S = 120.0
"""How long a cluster may be without any worker."""

_POLL_S = 2.0

_log = structlog.get_logger(__name__)


class _Parcel:
    """A task that is done as it is unpickled.

    So the scheduler sees only bytes, and needs no pillan. A worker that lacks it fails the task,
    and stays up.
    """

    def __init__(self, contents: bytes) -> None:
        self._contents = contents

    def __reduce__(self) -> tuple[Callable[[str, bytes], bytes], tuple[str, bytes]]:
        return _perform, (__version__, self._contents)


class DaskPool(WorkerPool[Future[bytes]]):
    """The scheduler gives a lost worker's tasks to the others. Workers may join at any time."""

    def __init__(self, address: str) -> None:
        self._address, self._size, self._counted_s = address, 0, -_POLL_S
        self._idle_since_s: float | None = None
        # What goes wrong reaches the user as one sentence.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"})
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except ValueError:
            raise InputError(
                f"--scheduler {address} is not an address: write it as tcp://HOST:8786."
            ) from None
        except (OSError, RuntimeError, TypeError) as error:
            cause = "" if isinstance(error, OSError) else f": {str(error).splitlines()[0]}"
            raise UnavailableError(f"No Dask scheduler answers at {address}{cause}.") from None

    @property
    def size(self) -> int:
        return max(1, self._thread_count())

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_S)

    def _submit(self, function: Callable[[Task], Any], task: Task) -> Future[bytes]:
        parcel = pickle.dumps(_Parcel(pickle.dumps((function, task))))
        name = getattr(function, "__name__", "task").strip("_")
        with self._explained():
            future: Future[bytes] = self._client.submit(
                pickle.loads, parcel, key=f"{name}-{uuid4().hex}"
            )
        return future

    def _result(self, ticket: Future[bytes]) -> Any:
        while True:
            with self._explained():
                has_ended = ticket.done()
                try:
                    return pickle.loads(ticket.result(timeout=_POLL_S))
                except TimeoutError:
                    if has_ended and ticket.status == "error":
                        raise  # the task's own
            if not self._thread_count():
                self._wait_for_workers()

    def _wait_for_workers(self) -> None:
        """The wait is the pool's, or each of many volcanoes would sit through it again."""
        if (since_s := self._idle_since_s) is None:
            self._idle_since_s = time.monotonic()
            _log.warning("waiting for a Dask worker", scheduler=self._address)
        elif time.monotonic() - since_s > WORKERS_WAIT_S:
            raise UnavailableError(
                f"The Dask scheduler at {self._address} has no worker: start one with "
                f"`dask worker {self._address} --nthreads 1`."
            )

    def _cancel(self, ticket: Future[bytes]) -> None:
        ticket.release()

    def _thread_count(self) -> int:
        if time.monotonic() - self._counted_s >= _POLL_S:
            with self._explained():
                self._size = sum(self._client.nthreads().values())
            self._counted_s = time.monotonic()
            if self._size:
                self._idle_since_s = None
        return self._size

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise UnavailableError(
                f"A Dask worker cannot import {error.name}: install pillan {__version__} there."
            ) from None
        except KilledWorker:
            raise UnavailableError(
                "Each Dask worker that took one of the tasks died. If memory ran out, give them "
                "1 GB for each thread; the command goes on from here."
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise UnavailableError(
                f"The Dask scheduler at {self._address} was lost. Run the command again to go on "
                "from here."
            ) from None


def _perform(version: str, parcel: bytes) -> bytes:
    if version != __version__:
        raise UnavailableError(
            f"A Dask worker has pillan {__version__}, and this is {version}: install the same."
        )
    function, task = pickle.loads(parcel)
    return pickle.dumps(function(task))
