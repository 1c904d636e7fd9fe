"""One poll of the database for all of the stream's clients, however many they are.

Each message is encoded once for all of them, where FastAPI's EventSourceResponse would encode it
for each. The heartbeat is an event, since a page cannot see that response's comments.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping
from urllib.parse import parse_qsl, urlencode

import structlog
from fastapi.sse import format_sse_event
from pydantic_core import to_json

from pillan.model.errors import UnavailableError
from pillan.model.time import format_time
from pillan.store.database import Database
from pillan.views.overview.changes import (
    ChangePosition,
    Message,
    OfVolcano,
    changes,
    data_time,
    read_positions,
)

POLL_S, HEARTBEAT_S, MAX_STREAMS = 0.5, 10.0, 500
_RETRY = format_sse_event(retry=2000)
# A client that is this many polls behind is dropped, and resumes from its last id.
_MAX_WAITING = 240

_Positions = Mapping[str, ChangePosition]
_Batch = tuple[_Positions, Mapping[str, bytes]]
"""Where a poll found the volcanoes, and the messages that lead there, by volcano."""

_log = structlog.get_logger(__name__)


class Broadcast:
    """Lives in the server's event loop. It polls only while it has a client."""

    def __init__(self, database: Database, volcano_ids: Collection[str]) -> None:
        self._database, self._volcano_ids = database, volcano_ids
        self._queues: set[asyncio.Queue[_Batch | None]] = set()
        self._positions: _Positions = {}
        self._poller: asyncio.Task[None] | None = None
        self._is_closed = False

    @property
    def clients(self) -> int:
        return len(self._queues)

    def close(self) -> None:
        """End every stream now, so that the service need not wait for them."""
        self._is_closed = True
        self._drop_all()

    async def follow(
        self, volcano_ids: Collection[str], last_id: str, is_allowed: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[bytes]:
        """Yield a client's stream. It ends if the database fails, and a browser then reconnects."""
        yield _RETRY
        if self._is_closed:
            return
        queue = asyncio.Queue[_Batch | None]()
        self._queues.add(queue)
        try:
            if self._positions:
                queue.put_nowait((self._positions, {}))
            if self._poller is None or self._poller.done():
                self._poller = asyncio.create_task(self._poll())
            if (first := await queue.get()) is None:
                return
            positions = {key: first[0][key] for key in volcano_ids}
            yield _with_id(await asyncio.to_thread(self._opening, positions, last_id), positions)
            beat_s = time.monotonic() + HEARTBEAT_S
            while batch := await queue.get():
                if text := b"".join(batch[1].get(key, b"") for key in volcano_ids):
                    yield _with_id(text, {key: batch[0][key] for key in volcano_ids})
                if time.monotonic() >= beat_s:
                    if not await is_allowed():
                        return
                    beat_s = time.monotonic() + HEARTBEAT_S
                    yield _encoded([("heartbeat", {"time": format_time(time.time_ns())})])
        except UnavailableError:
            return
        finally:
            self._queues.discard(queue)

    async def _poll(self) -> None:
        try:
            while self._queues:
                batch = await asyncio.to_thread(self._read, self._positions)
                self._positions = batch[0]
                for queue in list(self._queues):
                    is_stuck = queue.qsize() >= _MAX_WAITING
                    queue.put_nowait(None if is_stuck else batch)
                    if is_stuck:
                        self._queues.discard(queue)
                await asyncio.sleep(POLL_S)
        except UnavailableError:
            pass
        except Exception:
            _log.exception("the stream has failed")
        finally:
            self._positions = {}
            self._drop_all()

    def _drop_all(self) -> None:
        while self._queues:
            self._queues.pop().put_nowait(None)

    def _read(self, before: _Positions) -> _Batch:
        texts = {}
        with self._database.read() as connection:
            now = read_positions(connection, self._volcano_ids)
            for key, old in before.items():
                messages = changes(connection, key, old.revision, now[key].revision)
                if now[key].history_revision != old.history_revision:
                    messages.append(("history", OfVolcano(volcano=key)))
                if now[key].data_ns != old.data_ns:
                    messages.append(data_time(key, now[key]))
                texts[key] = _encoded(messages)
        return now, texts

    def _opening(self, positions: _Positions, last_id: str) -> bytes:
        """Return what the client has missed, and each volcano's data time."""
        seen, messages = dict(parse_qsl(last_id)), list[Message]()
        for key, now in positions.items():
            revision, _, past = seen.get(key, "").partition(".")
            if revision.isdecimal() and len(revision) < 19:
                with self._database.read() as connection:
                    messages += changes(connection, key, int(revision), now.revision)
                if past != str(now.history_revision):
                    messages.append(("history", OfVolcano(volcano=key)))
            elif last_id:
                messages.append(("reset", OfVolcano(volcano=key)))
            messages.append(data_time(key, now))
        return _encoded(messages)


def _encoded(messages: list[Message]) -> bytes:
    return b"".join(
        format_sse_event(event=kind, data_str=to_json(data, inf_nan_mode="null").decode())
        for kind, data in messages
    )


def _with_id(text: bytes, positions: _Positions) -> bytes:
    """Only the last message has an id, so a client that is cut off gets the rest again."""
    pairs = {key: f"{each.revision}.{each.history_revision}" for key, each in positions.items()}
    return text[:-1] + format_sse_event(id=urlencode(pairs))
