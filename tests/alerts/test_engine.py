"""The engine gives the same transitions however it is driven."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pillan.alerts.alert import Change
from pillan.alerts.engine import Engine
from pillan.alerts.history import EventRow, Events, Found, History
from pillan.alerts.state import State
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.rules import RuleSettings
from pillan.simulate.history import Unrest, simulate_history
from tests.support.histories import catalogued, redoubt, rows_of

SETTINGS = RuleSettings(close_after_h=6)


def restarted(engine):
    return Engine(
        engine.history, SETTINGS, State.from_json(json.loads(json.dumps(engine.state.to_json())))
    )


def test_live_minutes_that_see_only_the_past_equal_one_sweep():
    start_ns = parse_time("2015-03-01")
    live = Span(start_ns, start_ns + 2 * DAY_NS)
    swarm = Unrest(Span(start_ns + 5 * HOUR_NS, start_ns + 7 * HOUR_NS), 3000, ramp=True)
    simulated = simulate_history(Span(start_ns - 200 * DAY_NS, live.end_ns), 0, unrest=[swarm])
    outage = Span(start_ns + 20 * HOUR_NS + 1234, start_ns + 23 * HOUR_NS)
    exposed = Coverage([simulated.span]) - Coverage([outage])
    rows = [
        EventRow(time_ns, EventClass.LP, Found.TRIGGER, 7 if planted else None)
        for time_ns, planted in zip(simulated.times_ns.tolist(), simulated.planted, strict=True)
    ]
    whole = History(Events.from_rows(rows), detector=exposed, weather=simulated.weather)
    sweep = Engine(whole, SETTINGS, State.starting(start_ns)).advance(live.end_ns)

    engine, stepped = Engine(History(), SETTINGS, State.starting(start_ns)), []
    read_from_ns = simulated.span.start_ns
    for now_ns in range(start_ns, live.end_ns + 1, MINUTE_NS):
        span = Span(read_from_ns, now_ns)
        fresh = [rows[i] for i in range(*np.searchsorted(simulated.times_ns, span))]
        weather = simulated.weather if now_ns % HOUR_NS == MINUTE_NS or now_ns == start_ns else None
        engine.history.update(span, events=fresh, detector=exposed.spans, weather=weather)
        stepped += (made := engine.advance(now_ns))
        read_from_ns = now_ns - 2 * MINUTE_NS
        if made:
            engine = restarted(engine)
    assert stepped == sweep
    assert {each.change for each in sweep} == set(Change)
    assert {each.rule for each in sweep} == {"lp-rate", "network"}


@pytest.mark.parametrize("seed", [0, 1])
def test_any_cuts_and_restarts_through_redoubts_crisis_change_nothing(seed):
    history = redoubt()
    start_ns, end_ns = history.catalogue.extent
    whole = Engine(history, SETTINGS, State.starting(start_ns))
    sweep = whole.advance(end_ns)
    engine, stepped = Engine(history, SETTINGS, State.starting(start_ns)), []
    for cut_ns in [*np.sort(np.random.default_rng(seed).integers(start_ns, end_ns, 60)), end_ns]:
        stepped += engine.advance(int(cut_ns))
        engine = restarted(engine)
    assert len(sweep) > 8
    assert stepped == sweep
    assert engine.state == whole.state


def test_events_that_come_late_count_in_the_next_minute():
    history = History(detector=Coverage([Span(0, DAY_NS)]))
    engine = Engine(history, SETTINGS, State.starting(0))
    assert engine.advance(20 * MINUTE_NS) == []
    history.update(Span(0, HOUR_NS), events=rows_of(np.arange(6) * MINUTE_NS))
    [opened] = engine.advance(21 * MINUTE_NS)
    assert (opened.time_ns, opened.observed) == (21 * MINUTE_NS, 6)
    assert engine.advance(5 * MINUTE_NS) == []


def test_missing_weather_does_not_silence_a_rule():
    end_ns = parse_time("2016-02-01")
    swarm = Unrest(Span(end_ns - HOUR_NS, end_ns), 460)
    history = catalogued(simulate_history(Span(end_ns - 1100 * DAY_NS, end_ns), 0, unrest=[swarm]))

    def message(history):
        return Engine(history, SETTINGS, State.starting(end_ns - DAY_NS)).advance(end_ns)[0].message

    assert "the season (×1." in message(history)
    assert "the weather (×" in message(history)
    lost = replace(history, weather=dict(history.weather))
    lost.update(Span(end_ns - 10 * DAY_NS, end_ns), weather=dict.fromkeys(lost.weather, Series()))
    assert message(lost).endswith("the weather is missing.")


def test_a_historical_alert_does_not_stand_in_for_a_live_one():
    swarm = Unrest(Span(100 * DAY_NS, 103 * DAY_NS), 460)
    history = catalogued(simulate_history(Span(0, 103 * DAY_NS), 0, unrest=[swarm]))
    past = Engine(history, SETTINGS, State.starting(99 * DAY_NS))
    past.advance(102 * DAY_NS)
    live = Engine(history, SETTINGS, past.state.handed_over(102 * DAY_NS))
    assert {each.end_ns for each in live.state.unrest} == {102 * DAY_NS}
    assert live.advance(102 * DAY_NS + HOUR_NS)[0].change is Change.OPENED


def test_a_level_that_became_normal_in_stored_data_does_not_alert_when_the_service_starts():
    times_ns = np.append(np.arange(797) * 0.251, np.arange(200, 290, 1 / 40)) * DAY_NS
    history = History(
        Events.from_rows(rows_of(times_ns.astype(int))), Coverage([Span(0, 290 * DAY_NS)])
    )
    past = Engine(history, SETTINGS, State.starting(0))
    assert "new normal" in past.advance(280 * DAY_NS)[-1].message
    live = Engine(history, SETTINGS, past.state.handed_over(280 * DAY_NS))
    assert live.advance(290 * DAY_NS) == past.advance(290 * DAY_NS) == []


def test_a_swarm_in_new_places_and_families_is_told_alike_by_the_minute_and_in_one_sweep():
    rng, start_ns = np.random.default_rng(0), 400 * DAY_NS
    past_ns = rng.integers(0, start_ns, 700).tolist()
    swarm_ns = range(start_ns + 1, start_ns + HOUR_NS, 2 * MINUTE_NS)
    rows = [
        EventRow(time_ns, EventClass.LP, Found.TRIGGER, family, rng.normal(depth_km), 1, 46, 7)
        for times_ns, families, depth_km in ((past_ns, [50] * 700, 2), (swarm_ns, range(40, 70), 9))
        for time_ns, family in zip(times_ns, families, strict=True)
    ]
    whole = History(Events.from_rows(rows), Coverage([Span(0, start_ns + HOUR_NS)]))
    sweep = Engine(whole, SETTINGS, State.starting(start_ns)).advance(start_ns + HOUR_NS)
    engine, stepped = Engine(replace(whole), SETTINGS, State.starting(start_ns)), []
    for now_ns in range(start_ns, start_ns + HOUR_NS + 1, MINUTE_NS):
        engine.history.events = whole.events.within(Span(0, now_ns))
        stepped += engine.advance(now_ns)
    assert stepped == sweep
    assert (sweep[0].cause.new_place, sweep[0].cause.new_families) == (True, True)


def test_a_record_that_began_by_a_wrong_clock_begins_again():
    state = State(90 * DAY_NS, scored_since_ns={"catalogue": DAY_NS, "detector": 60 * DAY_NS})
    state.rewind_to(10 * DAY_NS)
    assert state.scored_since_ns == {"catalogue": DAY_NS}
