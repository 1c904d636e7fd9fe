"""Analyses of the whole record take seconds on a long one, so a slow answer serves for a minute."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from sqlalchemy import Connection

from pillan.views.overview.changes import read_positions
from pillan.web.parameters import Selected, TheDatabase

SLOW_S, LIFE_S = 0.05, 60.0
_MAX_ANSWERS = 32
_PAGING = ("cursor", "limit", "order")

Rows = TypeVar("Rows")


class AnalysisCache:
    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[float, Any]] = OrderedDict()
        # One analysis at a time also leaves detection its share of the process.
        self._lock = threading.Lock()

    def get(self, key: Hashable, work_out: Callable[[], Any]) -> Any:
        if (kept := self._kept.get(key)) and time.monotonic() < kept[0]:
            return kept[1]
        with self._lock:
            if (kept := self._kept.get(key)) and time.monotonic() < kept[0]:
                return kept[1]
            began_s, answer = time.thread_time(), work_out()
            self._kept.pop(key, None)
            if time.thread_time() - began_s >= SLOW_S:
                self._kept[key] = time.monotonic() + LIFE_S, answer
            if len(self._kept) > _MAX_ANSWERS:
                self._kept.popitem(last=False)
            return answer


class _Reuser:
    """An edit or an import counts at once. Only newly detected events wait."""

    def __init__(self, request: Request, database: TheDatabase, selection: Selected) -> None:
        self._request, self._database, self._volcano_ids = request, database, selection.volcano_ids

    def __call__(self, analyse: Callable[[Connection], Rows]) -> Rows:
        def work_out() -> Rows:
            with self._database.read() as connection:
                return analyse(connection)

        with self._database.read() as connection:
            positions = read_positions(connection, self._volcano_ids)
        request = self._request
        query = sorted(each for each in request.query_params.items() if each[0] not in _PAGING)
        pasts = sorted((key, each.history_revision) for key, each in positions.items())
        rows: Rows = request.app.state.answers.get((request.url.path, *query, *pasts), work_out)
        return rows


Reused = Annotated[_Reuser, Depends()]
