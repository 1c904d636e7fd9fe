"""What the station and dataselect services cache between requests."""

import threading
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from pillan.fdsn.holdings import Holdings
from pillan.fdsn.inventory import Inventory
from pillan.web.parameters import TheArchive, TheProject

_LOCK = threading.Lock()


class FdsnCache(NamedTuple):
    holdings: Holdings
    inventory: Inventory


def _cache_of(request: Request, project: TheProject, archive: TheArchive) -> FdsnCache:
    state = request.app.state
    with _LOCK:
        if not hasattr(state, "fdsn"):
            holdings = Holdings(archive)
            state.fdsn = FdsnCache(holdings, Inventory(project.volcanoes, holdings))
        cache: FdsnCache = state.fdsn
        return cache


TheCache = Annotated[FdsnCache, Depends(_cache_of)]
