"""Alembic's entry point. pillan hands it a connection; a developer names a database instead.

To draft a migration after changing the tables:

    alembic -x url=sqlite:////tmp/draft.db upgrade head
    alembic -x url=sqlite:////tmp/draft.db revision --autogenerate --rev-id NNNN -m "what it adds"
"""

from typing import Any, Literal

from alembic import context
from sqlalchemy import Connection, create_engine

from pillan.store.columns import Time
from pillan.store.schema import metadata


def _render(kind: str, item: Any, _context: Any) -> str | Literal[False]:
    # A migration must not import pillan's own types, which may change after it is written.
    return "sa.DateTime(timezone=True)" if kind == "type" and isinstance(item, Time) else False


def _migrate(connection: Connection) -> None:
    context.configure(
        connection=connection, target_metadata=metadata, render_as_batch=True, render_item=_render
    )
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    _migrate(given)
else:
    with create_engine(context.get_x_argument(as_dictionary=True)["url"]).begin() as own:
        _migrate(own)
