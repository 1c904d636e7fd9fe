"""Analyses of the whole record take seconds on a long one, so a slow answer serves for a minute."""

import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from cachetools import TTLCache
from fastapi import Depends, Request
from sqlalchemy import Connection

from pillan.views.overview.changes import read_positions
from pillan.web.parameters import Selected, TheDatabase

SLOW_S, LIFE_S = 0.05, 60.0
_MAX_ANSWERS = 32
_PAGING = ("cursor", "limit", "order", "format")

Rows = TypeVar("Rows")


class AnalysisCache:
    def __init__(self) -> None:
        self._answers: TTLCache[Hashable, Any] = TTLCache(_MAX_ANSWERS, LIFE_S)
        self._lock = threading.Lock()
        # One analysis at a time also leaves detection its share of the process.
        self._turn = threading.Lock()

    def get(self, key: Hashable, work_out: Callable[[], Any]) -> Any:
        with self._lock, suppress(KeyError):
            return self._answers[key]
        with self._turn:
            with self._lock, suppress(KeyError):
                return self._answers[key]
            began_s, answer = time.thread_time(), work_out()
            if time.thread_time() - began_s >= SLOW_S:
                with self._lock:
                    self._answers[key] = answer
            return answer


class _CachedAnalysis:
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


CachedAnalysis = Annotated[_CachedAnalysis, Depends()]
