"""Simulated signals that must not get a confident point. `make bench ONLY=mislocation` has more."""

from dataclasses import replace

import numpy as np
import pytest

from pillan.location.locator import Locator
from pillan.location.site import Site
from pillan.simulate.llaima import STATIONS
from pillan.simulate.signals import VP_KM_S, VS_KM_S
from tests.support.clusters import SITES_KM
from tests.support.commands import Pillan
from tests.support.stray_sources import (
    Source,
    bursts,
    event_of,
    inside,
    llaima_site,
    located,
    outside,
    signal_of,
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return llaima_site(Pillan(tmp_path_factory.mktemp("right")))


@pytest.fixture(scope="module")
def unconfirmed(tmp_path_factory):
    return llaima_site(Pillan(tmp_path_factory.mktemp("unconfirmed")), summit=False)


def test_sources_outside_the_grid_get_no_point(site):
    """The last three have a minimum inside that fits well: on the floor, or near the edge."""
    for seed in [*range(10), 612, 10_012, 10_019]:
        assert located(outside(seed, site.radius_km), site)[0].rejected


def test_the_error_at_the_floor_allows_for_a_deeper_source(site):
    found, miss_km = located(Source(np.array([-4.0, -1, 6]), "tremor", 0), site)
    assert found.depth_km is None
    assert 1 < miss_km < 1.2 * found.horizontal_error_km


def test_a_swapped_network_gets_no_point_from_a_lone_event(unconfirmed):
    for seed in range(10):
        assert "swapped" in located(inside(seed), unconfirmed.swapped)[0].rejected


def test_other_events_confirm_the_order_where_one_cannot(unconfirmed):
    others = [signal_of(inside(seed), unconfirmed)._replace(zero_ns=seed) for seed in (1, 2, 3)]
    random, distance_km = np.random.default_rng(0), np.linalg.norm(SITES_KM - [1, -2, 22], axis=1)
    arrivals_s = distance_km / np.array([[VP_KM_S], [VS_KM_S]]) - distance_km.min() / VP_KM_S
    motion = bursts(random, arrivals_s, [60, 150]) + 0.1 * random.normal(size=(8, 3000))
    # Its envelopes are of the noise before it, so they tell nothing.
    deep = event_of(motion, arrivals_s[0], unconfirmed)._replace(window_s=(-7, -1))
    assert "if the volcano is at 38.7° S, 71.7° W" in Locator(unconfirmed)(deep).rejected
    assert Locator(unconfirmed, lambda: others)(deep).depth_km == pytest.approx(22, abs=1.5)


def test_where_a_swap_only_mirrors_the_network_the_summit_is_asked_for(pillan):
    stations = [
        replace(
            each, latitude=each.latitude + 42.9, longitude=9.2 + 0.782 * (each.longitude + 71.73)
        )
        for each in STATIONS
    ]
    cameroon = llaima_site(pillan, stations=stations, summit=False)
    found = Locator(cameroon)(signal_of(inside(3), cameroon))
    assert found.latitude is None
    assert "if the volcano is at 4.2° N, 9.2° E, set its summit" in found.rejected
    assert "Probably nothing will be located" in pillan.attempt("check").stdout
    settings = cameroon.volcano.settings.model_copy(update={"summit": (4.2, 9.2)})
    anchored = Site.of(replace(cameroon.volcano, settings=settings))
    found = Locator(anchored)(signal_of(inside(3), anchored))
    assert found.latitude == pytest.approx(4.2, abs=0.1)


def test_the_p_waves_of_two_events_are_no_deep_source(site):
    """They fit a source at 27 km, since the first has no S to speak of. Both lie 11 km down."""
    random = np.random.default_rng(0)
    distance_km = np.linalg.norm(SITES_KM - [0, -2, 11], axis=1)
    p_s, s_s = distance_km / np.array([[VP_KM_S], [VS_KM_S]]) - distance_km.min() / VP_KM_S
    motion = bursts(random, [p_s, p_s + 5, s_s + 5], [60, 15, 150])
    found = Locator(site)(event_of(motion + 0.1 * random.normal(size=motion.shape), p_s, site))
    assert "two events" in (found.rejected or " ".join(found.detail["notes"]))
    assert found.depth_km is None
