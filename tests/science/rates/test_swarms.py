import numpy as np
import pytest

from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.magnitudes import completeness, moment_nm
from pillan.science.rates.swarms import find_clusters
from tests.support.histories import redoubt
from tests.support.real_histories import repeaters

HOURS_NS = np.arange(20) * HOUR_NS


def test_moments_by_hand():
    assert moment_nm(np.array([0.0, 3.0, 4.0])) == pytest.approx(
        10 ** np.r_[10.605, 13.605, 15.105]
    )


def test_completeness_is_where_the_law_breaks():
    random = np.random.default_rng(0)
    magnitudes = np.round(random.exponential(1 / np.log(10), 50_000), 1)
    detected = magnitudes[random.random(magnitudes.size) < 10 ** (3 * (magnitudes - 0.8))]
    assert completeness(detected) == 0.8
    assert completeness(detected[:10]) is None


@pytest.mark.parametrize(
    ("place", "largest", "kind"),
    [(12, 1.5, "swarm"), (0, 1.5, "mainshock"), (12, 2.0, "mainshock")],
)
def test_the_kind_follows_the_largest_event(place, largest, kind):
    magnitudes = np.ones(20)
    magnitudes[place] = largest
    [cluster] = find_clusters(HOURS_NS, magnitudes)
    assert (cluster.kind, cluster.size, cluster.end_ns) == (kind, 20, 19 * HOUR_NS)
    assert cluster.moment_nm == pytest.approx(19 * 10**11.605 + 10 ** (10.605 + largest))


def test_a_kind_that_the_sizes_do_not_support_is_doubted():
    def caveat(place, largest):
        [cluster] = find_clusters(HOURS_NS, np.where(np.arange(20) == place, largest, 1.0))
        return cluster.caveat

    assert caveat(0, 1.3) == "a mainshock by timing alone: the two largest differ by 0.3"
    assert caveat(0, 2.0) is caveat(12, 1.3) is None
    assert find_clusters(HOURS_NS)[0].caveat == "too few magnitudes to tell a mainshock"


def test_too_few_too_slow_or_too_small_is_no_cluster():
    assert not find_clusters(HOURS_NS[:9])
    assert not find_clusters(np.arange(100) * 9 * HOUR_NS)
    assert not find_clusters(HOURS_NS, np.tile([0.0, 0.0, 0.0, 1.0], 5), min_magnitude=1)
    assert not find_clusters(HOURS_NS[:0])


def test_separate_bursts_in_any_order_are_separate_clusters():
    times_ns = np.concatenate([HOURS_NS + 30 * DAY_NS, HOURS_NS])
    assert [cluster.members[0] for cluster in find_clusters(times_ns)] == [20, 0]


def test_a_distant_event_is_dropped_and_the_rest_rise():
    positions = np.column_stack([np.full(20, 54.0), np.full(20, 180.0), 8 - HOURS_NS / DAY_NS])
    positions[3, 0], positions[4], positions[5, 1] = 54.3, np.nan, -180
    [cluster] = find_clusters(HOURS_NS, np.linspace(1, 1.5, 20), positions)
    assert set(range(20)) - set(cluster.members) == {3}
    assert cluster.migration_km_day == pytest.approx(-1)


def test_redoubts_lp_swarm_of_late_january_is_found():
    first = find_clusters(redoubt().select({EventClass.LP}).times_ns)[0]
    assert first.start_ns < parse_time("2009-01-25T12:00") < parse_time("2009-01-31") < first.end_ns


def steady(per_day, first_day, last_day):
    size = per_day * (last_day - first_day)
    return np.random.default_rng(per_day).integers(first_day * DAY_NS, last_day * DAY_NS, size)


def days_of(clusters):
    return [round(ns / DAY_NS) for each in clusters for ns in (each.start_ns, each.end_ns)]


@pytest.mark.parametrize("per_day", [3, 100])
def test_only_the_bursts_stand_out_from_a_background(per_day):
    bursts = steady(20 * per_day, 100, 101), steady(20 * per_day, 140, 170)
    times_ns = np.concatenate([steady(per_day, 0, 400), *bursts])
    found = find_clusters(times_ns, exposed=Coverage([Span(0, 400 * DAY_NS)]))
    assert days_of(found) == [100, 101, 140, 170]
    assert found[0].background_per_day == pytest.approx(per_day, rel=0.1)
    assert days_of(find_clusters(times_ns)) != days_of(found)


def test_neither_a_better_network_nor_the_time_between_outages_is_a_swarm():
    stepped_ns = np.append(steady(5, 0, 400), steady(50, 400, 800))
    assert not find_clusters(stepped_ns, exposed=Coverage([Span(0, 800 * DAY_NS)]))
    times_ns = steady(20, 0, 800)
    seldom = Coverage(Span(day * DAY_NS, (day + 10) * DAY_NS) for day in range(0, 800, 50))
    assert not find_clusters(times_ns[seldom.contains(times_ns)], exposed=seldom)


def test_at_a_quiet_volcano_the_background_changes_nothing():
    [cluster] = find_clusters(HOURS_NS, exposed=Coverage([Span(0, 400 * DAY_NS)]))
    assert (cluster.size, cluster.background_per_day) == (20, 0)


def test_rainiers_swarms_last_days():
    rainier = repeaters("rainier")
    found = find_clusters(rainier.events.times_ns, exposed=rainier.catalogue)
    assert max(each.end_ns - each.start_ns for each in found) < 21 * DAY_NS
    largest = max(found, key=lambda each: each.size)
    assert largest.start_ns < parse_time("2020-02-08T12:00") < largest.end_ns
