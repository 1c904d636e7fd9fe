"""Many dashboards ask for the same chart, so one request works it out and the rest share it."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import Annotated, NamedTuple

from cachetools import LRUCache
from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json
from sqlalchemy import Connection, func, select

from pillan.store.database import Database
from pillan.store.tables import volcanoes
from pillan.store.tables.alerts import alerts
from pillan.store.tables.review import edits

REST_RATIO = 50
"""A reply outlives new events by this many times its cost, so it takes 2 % of a core at most."""
LONGEST_S, UNCHANGED_S = 60.0, 5.0
"""With nothing stored meanwhile it serves for the latter: some replies read the wall clock."""

_MAX_BYTES, _KEY_BYTES = 32 * 2**20, 2000


class Revisions(NamedTuple):
    urgent: Hashable
    """Changes with an edit or an alert. Those show at once."""
    routine: Hashable
    """Changes with every write."""


class _Cached(NamedTuple):
    body: bytes
    stamp: Revisions
    made_s: float
    cost_s: float
    former_cost_s: float
    """The lesser of the two counts, since a first answer also fills the caches behind it."""

    def serves(self, stamp: Revisions) -> bool:
        rest_s = min(REST_RATIO * min(self.cost_s, self.former_cost_s), LONGEST_S)
        life_s = max(rest_s, UNCHANGED_S * (stamp.routine == self.stamp.routine))
        return stamp.urgent == self.stamp.urgent and time.monotonic() - self.made_s < life_s


class ReplyCache:
    """Lives in the server's event loop, so a request that waits its turn holds no thread."""

    def __init__(self) -> None:
        self._replies = LRUCache[Hashable, _Cached](_MAX_BYTES, lambda e: len(e.body) + _KEY_BYTES)
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def get(
        self, route: str, key: Hashable, stamp: Revisions, work_out: Callable[[], object]
    ) -> bytes:
        def timed(former: _Cached | None) -> _Cached:
            began_s = time.thread_time()
            body = to_json(work_out(), inf_nan_mode="null")
            former_s = former.cost_s if former else UNCHANGED_S / REST_RATIO
            return _Cached(body, stamp, time.monotonic(), time.thread_time() - began_s, former_s)

        if (cached := self._replies.get(key)) and cached.serves(stamp):
            return cached.body
        async with self._turns[route]:
            if not ((cached := self._replies.get(key)) and cached.serves(stamp)):
                cached = await run_in_threadpool(timed, cached)
                with suppress(ValueError):  # it is larger than the whole cache
                    self._replies[key] = cached
            return cached.body


def _stamp(database: Database, volcano_ids: list[str]) -> Revisions:
    edited = select(func.max(edits.c.changed)).where(edits.c.volcano == volcanoes.c.id)
    written = select(func.sum(edited.scalar_subquery()), func.sum(volcanoes.c.revision))
    told = select(func.count(), func.sum(alerts.c.changed)).where(alerts.c.closed.is_(None))
    with database.read() as connection:
        edit, write = connection.execute(written.where(volcanoes.c.id.in_(volcano_ids))).one()
        alert = connection.execute(told.where(alerts.c.volcano.in_(volcano_ids))).one()
    return Revisions((edit, *alert), write)


class _CachedReply:
    def __init__(self, request: Request) -> None:
        self._request = request

    async def __call__(
        self, volcano_ids: Iterable[str], work_out: Callable[[Connection], object]
    ) -> Response:
        request, state = self._request, self._request.app.state

        def with_connection() -> object:
            with state.database.read() as connection:
                return work_out(connection)

        stamp = await run_in_threadpool(_stamp, state.database, list(volcano_ids))
        query = sorted(each for each in request.query_params.items() if each[0][:1] != "_")
        key = request.url.path, *query
        body = await state.replies.get(request.scope["route"].path, key, stamp, with_connection)
        return Response(body, media_type="application/json")


CachedReply = Annotated[_CachedReply, Depends()]
