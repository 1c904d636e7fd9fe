from hypothesis import given
from hypothesis import strategies as st

from pillan.alerts.history import History
from pillan.alerts.measures import Stations
from pillan.alerts.rules.station import judge_stations
from pillan.alerts.state import State
from pillan.model.health import Fault
from pillan.model.time import format_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from tests.support.shaken import minute_of, minutes

A, B, C = (f"XX.{name}..EHZ" for name in "ABC")


def during(*bounds):
    return Coverage(map(minutes, bounds[::2], bounds[1::2]))


def judged(stations, cuts=()):
    state, edges, found = State(0), [0, *sorted(cuts), 600], []
    for span in map(minutes, edges, edges[1:]):
        found += judge_stations(History(stations=stations), span, state, RuleSettings())
        state = State.from_json(state.to_json())
    return found


def story(stations):
    return [(each.change, minute_of(format_time(each.time_ns))) for each in judged(stations)]


WHOLE = dict.fromkeys((A, B, C), during(0, 600))
TROUBLED = Stations(WHOLE | {A: during(0, 60, 200, 600)}, {(B, Fault.NOISY): during(120, 300)})


def test_one_alert_follows_every_channel():
    changes = [("opened", 90), ("escalated", 150), ("updated", 255), ("closed", 355)]
    assert story(TROUBLED) == changes
    opened, escalated, *_ = judged(TROUBLED)
    assert opened.message == f"{A} sends no data, for half or more of the last hour."
    assert escalated.message.startswith(f"{B} is noisy")
    assert escalated.observed == 2


@given(st.lists(st.integers(1, 599), max_size=6))
def test_the_cutting_of_time_changes_nothing(cuts):
    assert judged(TROUBLED, cuts) == judged(TROUBLED)


def test_a_mute_closes_it_and_keeps_it_closed():
    stations = Stations(WHOLE | {A: during(0, 60)}, muted={A: during(101, 600)})
    assert story(stations) == [("opened", 90), ("closed", 105)]


def test_an_outage_of_the_whole_network_neither_opens_nor_closes_it():
    network = dict.fromkeys((A, B, C), during(0, 200, 400, 600))
    assert story(Stations(network)) == []
    assert story(Stations(network | {A: during(0, 60)})) == [("opened", 90)]


def test_short_gaps_a_new_station_and_a_replaced_sensor_are_no_fault():
    changes = {A: during(0, 100, 125, 600), B: during(300, 600), C: during(0, 200)}
    assert story(Stations(changes | {"XX.C..HHZ": during(200, 600)})) == []


def test_a_channel_long_gone_is_still_missed():
    stations = Stations(WHOLE | {A: during(0, 10)}).since(minutes(400, 500).start_ns)
    assert list(stations.faults(minutes(400, 500))) == [A]
