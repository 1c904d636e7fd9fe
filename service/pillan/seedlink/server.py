"""A SeedLink v3.1 server that plays a source, on loopback unless told otherwise."""

import math
import selectors
import socket
import threading
import time
from contextlib import suppress
from typing import Self

from pillan.formats.miniseed import RECORD_BYTES
from pillan.model.address import claim_port
from pillan.model.errors import InputError, UnavailableError
from pillan.model.time import to_ns
from pillan.seedlink.faults import NO_FAULTS, Faults
from pillan.seedlink.replay_clock import ReplayClock
from pillan.seedlink.replay_source import ReplaySource
from pillan.seedlink.session import ServerSession

HOST = "127.0.0.1"
MAX_CLIENTS = 64
MAX_SPEED = 1e6

_MAX_BACKLOG_S = 1e9
_POLL_S = 0.05


class ReplayServer:
    """Serves `source` at `speed` times real time.

    The clock starts at the first data request, `backlog_s` into the source. `shift_to_now` moves
    all times so that this moment is the present. Port 0 takes a free port.
    """

    def __init__(
        self,
        source: ReplaySource,
        port: int,
        *,
        speed: float = 1.0,
        shift_to_now: bool = False,
        backlog_s: float = 0.0,
        faults: Faults = NO_FAULTS,
        host: str = HOST,
    ) -> None:
        if not 0 < speed <= MAX_SPEED:
            raise InputError(
                f"The speed must be above 0 and at most {MAX_SPEED:,.0f}, not {speed}."
            )
        if not 0 <= backlog_s <= _MAX_BACKLOG_S:
            raise InputError(f"The backlog must be 0 to {_MAX_BACKLOG_S:,.0f} s, not {backlog_s}.")
        self._listener = claim_port(host, port)
        self.port: int = self._listener.getsockname()[1]
        self._clock = ReplayClock(source, speed, shift_to_now, to_ns(backlog_s), faults)
        self._cut_after_s = faults.cut_after_s or math.inf
        self.finished = self._clock.finished
        """Set once the clock has passed the source's end, or the source has failed."""
        self._stopping = threading.Event()
        self._clients: dict[threading.Thread, socket.socket] = {}
        self._acceptor = threading.Thread(target=self._accept, name="replay-accept", daemon=True)

    @property
    def failed(self) -> bool:
        """Whether the source has failed, in which case `stop` raises why."""
        return self._clock.failure is not None

    def start(self) -> None:
        self._acceptor.start()

    def stop(self) -> None:
        """Close the port and every connection. If the source failed on the way, raise why."""
        self._stopping.set()
        if self._acceptor.is_alive():
            self._acceptor.join()
        self._listener.close()
        for thread, client in self._clients.items():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)  # frees a thread that waits on a slow reader
            thread.join()
        failure, self._clock.failure = self._clock.failure, None
        with suppress(OSError):  # on a full disk, closing fails as writing did
            self._clock.close()
        if isinstance(failure, OSError):
            raise UnavailableError(f"The replay stopped early: {failure}.") from failure
        if failure is not None:
            raise failure

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _accept(self) -> None:
        self._listener.settimeout(_POLL_S)
        while not self._stopping.is_set():
            try:
                client, _ = self._listener.accept()
            except TimeoutError:
                continue
            except OSError:  # out of descriptors, or the client has gone again
                self._stopping.wait(_POLL_S)
                continue
            self._clients = {t: link for t, link in self._clients.items() if t.is_alive()}
            if len(self._clients) >= MAX_CLIENTS:
                client.close()
                continue
            thread = threading.Thread(
                target=self._serve, args=(client,), name="replay-client", daemon=True
            )
            self._clients[thread] = client
            thread.start()

    def _serve(self, client: socket.socket) -> None:
        session = ServerSession(self._clock)
        cut_s = time.monotonic() + self._cut_after_s
        with suppress(OSError), client, selectors.DefaultSelector() as incoming:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            incoming.register(client, selectors.EVENT_READ)
            while not session.closed and not self._stopping.is_set():
                if incoming.select(0 if session.has_more else _POLL_S):
                    received = client.recv(1024)
                    if not received:
                        return
                    for reply in session.receive(received):
                        client.sendall(reply)
                packets = session.packets()
                if time.monotonic() > cut_s:
                    client.sendall(packets[: -RECORD_BYTES // 2])
                    return
                if packets:
                    client.sendall(packets)
