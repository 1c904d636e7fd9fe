"""Bringing a database's tables up to this version's, with Alembic."""

from pathlib import Path

from sqlalchemy import Connection, Engine, inspect, text

from pillan.model.errors import UnavailableError

_IN_WHEEL = Path(__file__).parent / "alembic"
SCRIPTS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "alembic"

_MIGRATION_LOCK = 0x70696C6C616E  # "pillan"


def known_revisions() -> list[str]:
    """Return the revisions in order. Their files' names tell, which spares importing Alembic."""
    return sorted(path.name[:4] for path in (SCRIPTS / "versions").glob("[0-9]*.py"))


def bring_up_to_date(engine: Engine, name: str) -> None:
    """Migrate in one transaction. Of several processes that start together, one does the work."""
    revisions = known_revisions()
    with engine.connect() as connection:
        current = _revision(connection)
    if current == revisions[-1]:
        return
    if current is not None and current not in revisions:
        raise UnavailableError(
            f"The database {name} has format {current}, from a newer pillan than this one, "
            f"which reads up to {revisions[-1]}: upgrade pillan."
        )
    upgrade(engine, "head")


def upgrade(engine: Engine, revision: str) -> None:
    from alembic.command import upgrade as run_upgrade
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    with engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            # SQLite alters a table by copying it, and dropping the old one must not cascade.
            connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
        try:
            with connection.execution_options(writing=True).begin():
                if connection.dialect.name == "postgresql":
                    connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
                config.attributes["connection"] = connection
                run_upgrade(config, revision)
        finally:
            connection.invalidate()


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision
