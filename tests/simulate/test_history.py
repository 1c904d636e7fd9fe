import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.simulate.history import Unrest, simulate_history

SPAN = Span(parse_time("2013-01-01"), parse_time("2021-01-01"))


def test_eight_years_have_about_llaimas_count():
    assert simulate_history(SPAN, 0).times_ns.size == pytest.approx(11_079, rel=0.08)


def test_unrest_adds_its_events_and_leaves_the_others():
    swarm = Span(SPAN.start_ns + 100 * DAY_NS, SPAN.start_ns + 103 * DAY_NS)
    restless = simulate_history(SPAN, 0, unrest=[Unrest(swarm, 460)])
    assert restless.planted.sum() == pytest.approx(3 * 460, rel=0.1)
    assert np.array_equal(restless.times_ns[~restless.planted], simulate_history(SPAN, 0).times_ns)
