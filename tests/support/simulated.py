"""A project on a short stretch of the simulated Llaima."""

from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, parse_time
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from tests.support.commands import Pillan
from tests.support.made_once import copy_made_once

START_NS = parse_time("2020-02-29T23:50:00Z")
SPAN = Span(START_NS, START_NS + 20 * MINUTE_NS)
"""Across midnight."""
VOLCANO = SimulatedVolcano(seed=1, scenario=Scenario(families=2, lp_per_hour=70, vt_per_hour=20))


def processed(pillan):
    """Make `pillan` a project that has processed `SPAN`, and return it."""
    write_miniseed(VOLCANO, SPAN, pillan.folder / "files")
    pillan("init", "--name", "Llaima")
    pillan("process", "files")
    return pillan


def processed_copy(folder):
    """Return such a project with the defaults, in `folder`. It is processed once for all tests."""
    return Pillan(copy_made_once("simulated", lambda own: processed(Pillan(own)), folder))
