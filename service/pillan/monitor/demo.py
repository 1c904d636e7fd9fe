"""The demo's project: a simulated Llaima behind a real SeedLink server, in a temporary folder."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.model.time import MINUTE_NS, SECOND_NS, floor_to
from pillan.seedlink.server import HOST, ReplayServer
from pillan.settings.create import create_project
from pillan.settings.project import Project
from pillan.settings.write import project_text
from pillan.simulate import llaima
from pillan.simulate.tape import SimulatedTape
from pillan.simulate.volcano import SimulatedVolcano

# The feed starts with this much past data, so that there are events and families to see at once.
_BACKLOG_NS = 30 * MINUTE_NS


@contextmanager
def demo_project() -> Iterator[Project]:
    """Give the project while its feed runs. The environment is not read: it may name real data."""
    start_ns = floor_to(time.time_ns(), SECOND_NS) - _BACKLOG_NS
    tape = SimulatedTape(SimulatedVolcano(), start_ns)
    with (
        tempfile.TemporaryDirectory(prefix="pillan-demo-") as folder,
        ReplayServer(tape, 0, shift_to_now=True, backlog_s=_BACKLOG_NS / SECOND_NS) as feed,
    ):
        text = project_text(
            "Llaima",
            llaima.STATIONS,
            [f"{HOST}:{feed.port}"],
            llaima.SUMMIT,
            timezone="America/Santiago",
            simulated=True,
        )
        yield create_project(Path(folder), text)[1]
