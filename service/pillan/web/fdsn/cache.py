"""What the station and dataselect services keep between requests."""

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


def _kept(request: Request, project: TheProject, archive: TheArchive) -> FdsnCache:
    state = request.app.state
    with _LOCK:
        if not hasattr(state, "fdsn"):
            holdings = Holdings(archive)
            state.fdsn = FdsnCache(holdings, Inventory(project, holdings))
        kept: FdsnCache = state.fdsn
        return kept


TheKept = Annotated[FdsnCache, Depends(_kept)]
