"""The demo's project: a simulated Llaima behind a real SeedLink server, in a temporary folder."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.alerts.historical import store_historical_alerts
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, floor_to
from pillan.runtime.demo.history import DETECTOR_GAIN, REGIMES, SWARM_AGO_NS, store_demo_history
from pillan.runtime.demo.noise import store_demo_noise
from pillan.seedlink.server import HOST, ReplayServer
from pillan.settings.create import create_project
from pillan.settings.project import Project
from pillan.settings.write import project_text
from pillan.simulate import llaima
from pillan.simulate.tape import SimulatedReplaySource
from pillan.simulate.volcano import Scenario, SimulatedVolcano, Swarm
from pillan.store.database import Database
from pillan.store.tokens import create_token

# The feed starts with this much past data, so that there are events and families to see at once.
_BACKLOG_NS = 20 * MINUTE_NS
# Two families wake as the feed begins, and go on for as long as Llaima's swarm of 2017.
_SWARM_FAMILIES, _SWARM_PER_HOUR, _SWARM_NS = 2, 80, 3 * DAY_NS


def demo_scenario(start_ns: int) -> Scenario:
    """Return the calm background of the demo's history, with an LP swarm from `start_ns`."""
    per_hour = {name: DETECTOR_GAIN * each.events_per_day / 24 for name, each in REGIMES.items()}
    swarm = Swarm(Span(start_ns, start_ns + _SWARM_NS), _SWARM_PER_HOUR / _SWARM_FAMILIES)
    return Scenario(
        lp_per_hour=per_hour[EventClass.LP],
        vt_per_hour=per_hour[EventClass.VT],
        median_strength=20,  # weak LPs are classed as unknown, and the alert would not name LP
        strength_spread=1.5,
        swarms=(swarm,) * _SWARM_FAMILIES,
    )


@contextmanager
def demo_project() -> Iterator[Project]:
    """Give the project while its feed runs. The environment is not read: it may name real data."""
    start_ns = floor_to(time.time_ns(), SECOND_NS) - _BACKLOG_NS
    source = SimulatedReplaySource(SimulatedVolcano(scenario=demo_scenario(start_ns)), start_ns)
    with (
        tempfile.TemporaryDirectory(prefix="pillan-demo-") as folder,
        ReplayServer(source, 0, shift_to_now=True, backlog_s=_BACKLOG_NS / SECOND_NS) as feed,
    ):
        text = project_text(
            "Llaima",
            llaima.STATIONS,
            [f"{HOST}:{feed.port}"],
            llaima.SUMMIT,
            timezone="America/Santiago",
            simulated=True,
        )
        _, project = create_project(Path(folder), text)
        with Database(project.settings.database.url, project.settings.volcanoes) as database:
            store_demo_history(database, project.volcano().id, start_ns)
            store_demo_noise(database, project.volcano(), start_ns - SWARM_AGO_NS, start_ns)
            store_historical_alerts(database, project.volcano())
        yield project


def demo_token(project: Project) -> str:
    """Return a token to try the review with. It goes with the demo's folder."""
    with (
        Database(project.settings.database.url, project.settings.volcanoes) as database,
        database.write() as connection,
    ):
        return create_token(connection, "Demo", time.time_ns())
