"""No real event of the St Helens or Redoubt swarms is lost to `regional` or `noise`."""

import numpy as np
import pytest
from sqlalchemy import select

from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time
from pillan.pipeline.workspace import Workspace
from pillan.science.description.s_minus_p import regional_delay_s, s_minus_p_s
from pillan.science.detection.filters import BandPass
from pillan.store.archive import Archive
from pillan.store.tables import detections
from tests.support.commands import Pillan
from tests.support.needs import shared


def processed(pillan, name):
    pillan.set(matching__enabled=False)("init", "--name", "Test")
    pillan("process", shared(f"{name}/waveforms"))
    return pillan


def set_aside(pillan):
    return [
        (r["time"][11:19], r["class"]) for r in pillan.rows("events", "--class", "noise,regional")
    ]


@pytest.fixture(scope="module")
def sthelens(tmp_path_factory):
    return processed(Pillan(tmp_path_factory.mktemp("sthelens")), "sthelens-2004")


def test_at_st_helens_only_a_spike_on_every_station_is_set_aside(sthelens):
    assert set_aside(sthelens) == [("00:38:17", "noise")]
    assert len(sthelens.rows("events", "--class", "all")) > 100


def test_at_redoubt_nothing_is(pillan):
    processed(pillan.set(trigger__min_stations=2), "redoubt-2009")
    assert set_aside(pillan) == []
    assert len(pillan.rows("events")) > 100


def test_two_local_events_in_a_row_are_seldom_taken_for_p_and_s(sthelens, record_property):
    project, events = sthelens.project, []
    with sthelens.database() as database:
        workspace = Workspace.open(
            project.volcano(), database, Archive(project.settings.archive.path)
        )
        with database.read() as connection:
            details = list(connection.scalars(select(detections.c.detail)))
        for detail in details:
            onsets = sorted((parse_time(c["onset"]), c["channel"]) for c in detail["channels"])
            first_ns = onsets[0][0]
            traces = workspace.traces(Span(first_ns - 30 * SECOND_NS, first_ns + 50 * SECOND_NS))
            filtered = {each.channel: BandPass((1, 10), 100)(each.samples) for each in traces}
            events.append(([(c, 2100 + (t - first_ns) // 10**7) for t, c in onsets], filtered))
    random, mistaken = np.random.default_rng(1), 0
    for _ in range(1000):
        (starts, first), (_, second) = (events[n] for n in random.integers(len(events), size=2))
        lag = random.integers(500, 1500)
        sums = (first[name][at:] + second[name][at - lag : -lag] for name, at in starts)
        mistaken += regional_delay_s([s_minus_p_s(each**2, 100) for each in sums], 5) is not None
    record_property("mistaken", mistaken)
    assert mistaken <= 15
