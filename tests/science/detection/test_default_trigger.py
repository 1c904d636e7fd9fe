"""The default trigger must neither go blind in a fast swarm nor fire in tremor.

With `pytest -s` these tests print the figures in docs/validation/detection.md.
"""

import numpy as np
import pytest

from pillan.settings.detection import TriggerSettings
from pillan.simulate.volcano import SimulatedVolcano
from tests.support.known_answers import (
    after,
    drumbeats,
    paired,
    quiet,
    triggers,
    triggers_by_method,
)

DEFAULT = TriggerSettings().method
METHODS = ["robust", "recursive", "classic"]
COUNT = 113
EQUAL = [20.0] * COUNT
VARIED = 10 * 4 ** np.random.default_rng(0).random(COUNT)
SWARM = after(0, 80 + 10 * COUNT)


@pytest.mark.parametrize(
    ("strengths", "rise_s", "decay_s", "recursive_goes_blind"),
    [
        (EQUAL, 0.15, 2.8, False),
        (EQUAL, 0.5, 4.0, True),
        (VARIED, 0.15, 2.8, True),
        (VARIED, 1.0, 3.0, True),
    ],
    ids=["equal, sharp", "equal, long", "varied, sharp", "varied, emergent"],
)
def test_finds_nine_in_ten_strong_lps_10_s_apart(strengths, rise_s, decay_s, recursive_goes_blind):
    volcano = SimulatedVolcano(scenario=drumbeats(strengths, lp_rise_s=rise_s, lp_decay_s=decay_s))
    found = triggers_by_method(volcano, SWARM, METHODS)
    hits = {name: len(paired(volcano.events(SWARM), each)) for name, each in found.items()}
    print(hits)  # noqa: T201
    assert hits[DEFAULT] >= 0.9 * COUNT
    assert len(found[DEFAULT]) <= COUNT
    assert (hits["recursive"] < 0.9 * COUNT) == recursive_goes_blind


def test_gives_few_false_events_in_a_day_of_tremor():
    found = triggers_by_method(
        SimulatedVolcano(scenario=quiet(tremor=5)), after(0, 86_400), METHODS
    )
    counts = {name: len(each) for name, each in found.items()}
    print(counts)  # noqa: T201
    assert counts[DEFAULT] <= 3
    assert counts["recursive"] <= 3
    assert counts["classic"] >= 200


@pytest.mark.parametrize("strengths", [EQUAL, VARIED], ids=["equal", "varied"])
@pytest.mark.parametrize("start_s", [200, 203, 207])
def test_a_start_within_a_swarm_is_forgotten_in_two_minutes(strengths, start_s):
    volcano = SimulatedVolcano(scenario=drumbeats(strengths, lp_rise_s=0.5, lp_decay_s=4))
    warm = after(start_s + 120, 900)
    early, late = (
        [each for each in triggers(volcano, span) if each.time_ns >= warm.start_ns]
        for span in (after(0, 900), after(start_s, 900))
    )
    assert len(early) > 40
    assert late == early
