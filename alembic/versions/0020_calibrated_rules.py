"""The alert on ice stands apart, and the rules go over the stored history to learn its bursts."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def _is_state(stored: object) -> bool:
    return isinstance(stored, dict) and "cursor_ns" in stored


def upgrade() -> None:
    connection, found = op.get_bind(), sa.MetaData()
    states, due = (
        sa.Table(name, found, autoload_with=connection, resolve_fks=False)
        for name in ("rule_states", "jobs_due")
    )
    past = {"start_time": datetime(1800, 1, 1, tzinfo=UTC), "end_time": datetime.now(UTC)}
    for row in connection.execute(sa.select(states)).all():
        if not (_is_state(row.live) or _is_state(row.swept)):
            continue
        connection.execute(due.delete().filter_by(volcano=row.volcano, job="rejudging"))
        connection.execute(due.insert().values(volcano=row.volcano, job="rejudging", **past))
        episode = _is_state(row.live) and row.live.get("episode")
        if episode and episode["rule"] == "icequake-family":
            moved = row.live | {"episode": None, "ice_episode": episode}
            connection.execute(states.update().filter_by(volcano=row.volcano).values(live=moved))
