"""Alerts' causes, the facts behind their sentences, and when they reached each level.

Stored alerts keep their text, which is not read here. Their causes are of the kind `recorded`, and
hold what the columns, the transitions and the rules' state tell.
"""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

TIME, FACTS = sa.DateTime(timezone=True), sa.JSON(none_as_null=True)
RANKS = {"advisory": 1, "warning": 2, "critical": 3}
OWN_RULES = {"dvv", "station", "network", "feed", "stalled", "metadata"}
CEILING, ADVISORY_RULES = "rate-ceiling", {"family", "icequake-family"}
# Before this, a rule left its counts out of the normal only for a warning.
BRIEF = timedelta(days=14)
DOUBTS = {
    "the network recorded under half of the last hour": "blind",
    "the amplitude is still raised, and events may be merging into tremor": "loud",
}

Json = dict[str, Any]


def upgrade() -> None:
    op.add_column("alerts", sa.Column("warning_at", TIME))
    op.add_column("alerts", sa.Column("critical_at", TIME))
    op.add_column("alerts", sa.Column("causes", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("alerts", sa.Column("message_facts", FACTS))
    op.add_column("alerts", sa.Column("note_facts", FACTS))
    op.add_column("alert_transitions", sa.Column("causes", FACTS))
    op.add_column("alert_transitions", sa.Column("message_facts", FACTS))

    connection, found = op.get_bind(), sa.MetaData()
    alerts, transitions, states = (
        sa.Table(name, found, autoload_with=connection, resolve_fks=False)
        for name in ("alerts", "alert_transitions", "rule_states")
    )
    news = defaultdict(list)
    query = sa.select(transitions).where(transitions.c.change.in_(["opened", "escalated"]))
    for row in connection.execute(query.order_by(transitions.c.id)):
        news[row.alert_id].append(row)
    stored = {
        (row.volcano, name): state
        for row in connection.execute(sa.select(states))
        for name in ("live", "swept")
        if isinstance(state := row._mapping[name], dict) and "cursor_ns" in state
    }
    open_causes = {}
    for alert in connection.execute(sa.select(alerts)).all():
        causes = []
        for count, row in enumerate(news[alert.id], start=1):
            causes = _causes(alert, news[alert.id][:count])
            connection.execute(transitions.update().filter_by(id=row.id).values(causes=causes))
        key = alert.volcano, "swept" if alert.historical else "live"
        state = stored.get(key, {})
        causes = _warning(alert, causes or [_cause(alert.rule, alert.level)], state)
        episode = state.get("episode")
        if alert.closed is None and episode and episode["told"]["rule"] == alert.rule:
            open_causes[key] = causes
            causes = _standing(episode, causes)
        for row in news[alert.id][-1:]:
            connection.execute(transitions.update().filter_by(id=row.id).values(causes=causes))
        times = {f"{each}_at": _reached(news[alert.id], each) for each in ("warning", "critical")}
        connection.execute(alerts.update().filter_by(id=alert.id).values(causes=causes, **times))
    for (volcano, name), state in stored.items():
        migrated = _state(state, open_causes.get((volcano, name), []))
        connection.execute(states.update().filter_by(volcano=volcano).values({name: migrated}))


def _utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _gravest_first(causes: list[Json]) -> list[Json]:
    return sorted(
        causes, key=lambda each: (-RANKS.get(each["level"], 0), each["rule"] == "event-rate")
    )


def _reached(news: list[Any], level: str) -> Any:
    return next((row.time for row in news if RANKS[row.level] >= RANKS[level]), None)


def _cause(rule: str, level: str, told: Any = None, provisional: bool = False) -> Json:
    cause = {"rule": rule, "kind": "recorded", "level": level, "provisional": provisional}
    if told is None:
        return cause | {"time": None, "observed": None, "expected": None}
    stamp = _utc(told.time).replace(tzinfo=None).isoformat(timespec="milliseconds") + "Z"
    return cause | {"time": stamp, "observed": told.observed, "expected": told.expected}


def _causes(alert: Any, news: list[Any]) -> list[Json]:
    """Of a shared alert, the opening is its own rule's, and only the ceiling made it critical."""
    told = news[-1] if alert.rule in OWN_RULES else news[0]
    provisional = alert.provisional and told.time == (alert.escalated or alert.opened)
    causes = [_cause(alert.rule, told.level, told, provisional)]
    critical = next((row for row in news if row.level == "critical"), None)
    if critical and alert.rule != CEILING:
        causes.insert(0, _cause(CEILING, "critical", critical))
    return causes


def _warning(alert: Any, known: list[Json], state: Json) -> list[Json]:
    """Add the rate rules that the state shows to have reached a warning early in the alert."""
    by_rule, opened = {each["rule"]: each for each in known}, _utc(alert.opened)
    last = min(opened + BRIEF, _utc(alert.closed)) if alert.closed else opened + BRIEF
    if alert.rule not in OWN_RULES and alert.level != "advisory":
        for unrest in state.get("unrest", []):
            if opened <= datetime.fromtimestamp(unrest["known_ns"] // 10**9, UTC) <= last:
                rule = unrest["rule"]
                by_rule[rule] = by_rule.get(rule, _cause(rule, "warning")) | {"level": "warning"}
    return _gravest_first(list(by_rule.values()))


def _standing(episode: Json, known: list[Json]) -> list[Json]:
    """Return a cause for each rule that stands, at the least level that it must have reached."""
    by_rule, signs = {each["rule"]: each for each in known}, episode["signs"]
    causes = [
        by_rule.get(rule)
        or _cause(rule, "critical" if rule == CEILING else "advisory", None, sign["provisional"])
        for rule, sign in signs.items()
    ]
    could_warn = [each for each in causes if each["rule"] not in ADVISORY_RULES]
    if episode["told"]["level"] == "warning" and len(could_warn) == 1:
        could_warn[0]["level"] = "warning"
    return _gravest_first(causes)


def _state(state: Json, known: list[Json]) -> Json:
    if episode := state.get("episode"):
        for cause in _standing(episode, known):
            episode["signs"][cause["rule"]]["cause"] = cause
        told = episode.pop("told")
        episode |= {"rule": told["rule"], "level": told["level"]}
        episode["cleared"] = {c["rule"]: c for c in known if c["rule"] not in episode["signs"]}
        episode["doubt"] = DOUBTS.get(episode["doubt"])
    if told := state.get("velocity_told"):
        size_percent = abs(told["observed"] - told["expected"])
        state["velocity_told"] = {"level": told["level"], "size_percent": size_percent}
    return state
