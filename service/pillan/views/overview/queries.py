"""Every volcano in a line, the worst first."""

from enum import StrEnum

from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.as_of import standing_alerts
from pillan.alerts.queries import ListedAlert
from pillan.model.time import MINUTE_NS, to_ns
from pillan.queries.selection import time_or_null
from pillan.settings.project import Project, Volcano
from pillan.store import tables
from pillan.views.overview.changes import read_positions
from pillan.views.rates.last_day import LastDay, last_day

# Beyond the wait for a late station. A slow channel's packet alone can span a minute.
_CURRENT_NS = 2 * MINUTE_NS


class Freshness(StrEnum):
    CURRENT = "current"
    BEHIND = "behind"
    """Packets arrive, but the data time is old: a backlog, a replay, or stalled detection."""
    STOPPED = "stopped"
    """A feed is set, and nothing comes."""
    STORED = "stored"
    """There is no feed, only files."""
    EMPTY = "empty"


class VolcanoState(LastDay):
    id: str
    name: str
    simulated: bool
    timezone: str
    data_time: str | None
    freshness: Freshness
    channels: int
    """Those that a feed has ever sent."""
    channels_live: int
    alerts: list[ListedAlert]
    """Those that are open, and historical ones that stood at the data time."""


class Overview(TypedDict):
    volcanoes: list[VolcanoState]


def overview(connection: Connection, project: Project, now_ns: int) -> Overview:
    positions = read_positions(connection, (each.id for each in project.volcanoes))
    standing = standing_alerts(connection, list(positions))
    standing.sort(key=_gravity, reverse=True)
    arrivals = {row.id: row.received for row in connection.execute(select(tables.channels))}
    states: list[VolcanoState] = []
    for volcano in project.volcanoes:
        data_ns, settings = positions[volcano.id].data_ns, volcano.settings
        ages_ns = [abs(now_ns - arrivals[name]) for name in _channels_of(volcano, arrivals)]
        live = sum(age_ns < to_ns(settings.seedlink.timeout_s) for age_ns in ages_ns)
        states.append(
            {
                "id": volcano.id,
                "name": settings.name,
                "simulated": settings.simulated,
                "timezone": settings.timezone,
                "data_time": time_or_null(data_ns),
                "freshness": _freshness(volcano, data_ns, live > 0, now_ns),
                "channels": len(ages_ns),
                "channels_live": live,
                **last_day(connection, volcano.id, data_ns),
                "alerts": [each for each in standing if each["volcano"] == volcano.id],
            }
        )
    return {"volcanoes": sorted(states, key=_urgency, reverse=True)}


def _channels_of(volcano: Volcano, arrivals: dict[str, int]) -> list[str]:
    """Matching patterns is slow for a thousand channels, so their station codes narrow them."""
    codes = {each.id.partition(".")[2] for each in volcano.stations}
    near = (name for name in arrivals if not codes or name.split(".")[1] in codes)
    return list(filter(volcano.takes, near))


def _freshness(volcano: Volcano, data_ns: int | None, is_fed: bool, now_ns: int) -> Freshness:
    seedlink = volcano.settings.seedlink
    if data_ns and now_ns - data_ns <= _CURRENT_NS + to_ns(seedlink.wait_s):
        return Freshness.CURRENT
    if is_fed:
        return Freshness.BEHIND
    if seedlink.servers:
        return Freshness.STOPPED
    return Freshness.STORED if data_ns else Freshness.EMPTY


def _gravity(alert: ListedAlert) -> tuple[bool, int, bool]:
    return not alert["historical"], alert["level"].rank, not alert["acknowledged"]


def _urgency(state: VolcanoState) -> tuple[float, bool, int]:
    """A volcano that cannot be seen ranks between an advisory and a warning."""
    live = [each for each in state["alerts"] if not each["historical"]]
    is_blind = state["freshness"] in (Freshness.BEHIND, Freshness.STOPPED)
    ranks = [1.5 * is_blind, 0.5 * bool(state["alerts"]), *(each["level"].rank for each in live)]
    return max(ranks), any(not each["acknowledged"] for each in live), state["last_day"]
