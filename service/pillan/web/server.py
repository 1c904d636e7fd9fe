"""Uvicorn in a thread, on a port that is claimed before anything else starts."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from pillan.model.address import Address

_GRACE_S = 2


def url_of(listener: socket.socket) -> str:
    return f"http://{Address(*listener.getsockname()[:2])}/"


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # A stream never ends by itself, and would use up the whole time allowed for stopping.
        if broadcast := getattr(self.config.app.state, "broadcast", None):  # type: ignore[union-attr]
            broadcast.close()
        await super().shutdown(sockets)


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        app, log_config=None, access_log=False, lifespan="off", timeout_graceful_shutdown=_GRACE_S
    )
    server = _Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
