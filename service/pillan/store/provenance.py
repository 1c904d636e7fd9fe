"""The version and settings that made a result."""

import hashlib
import json
from collections.abc import Mapping

from sqlalchemy import Connection, select

from pillan.model.version import __version__
from pillan.store.database import upsert
from pillan.store.tables import provenance


def provenance_id(connection: Connection, settings: Mapping[str, object]) -> int:
    """Return the id of this version with these settings, storing them if they are new."""
    digest = hashlib.sha256(json.dumps([__version__, settings], sort_keys=True).encode())
    row = {"digest": digest.hexdigest(), "version": __version__, "settings": settings}
    query = select(provenance.c.id).filter_by(digest=row["digest"])
    if connection.scalar(query) is None:
        connection.execute(upsert(connection, provenance).on_conflict_do_nothing(), row)
    found: int = connection.execute(query).scalar_one()
    return found
