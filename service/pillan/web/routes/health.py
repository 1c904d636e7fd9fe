"""Probes for a supervisor."""

from fastapi import APIRouter
from sqlalchemy import select

from pillan.store.tables import volcanoes
from pillan.web.parameters import TheDatabase

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def liveness() -> dict[str, str]:
    """Answers while the process lives."""
    return {"status": "ok"}


@router.get("/readyz")
def readiness(database: TheDatabase) -> dict[str, str]:
    """Answers 503 while the database cannot be read."""
    with database.read() as connection:
        connection.execute(select(volcanoes.c.id).limit(1))
    return {"status": "ready"}
