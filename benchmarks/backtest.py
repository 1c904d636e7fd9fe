"""Backtest simulated catalogues of several sizes, and time a live minute.

`ratio` is the speed of one sweep over that of the same engine called once a minute, which is how
a backtest would run if it only replayed the live service.
"""

import time

import numpy as np

from pillan.alerts.backtest import backtest
from pillan.alerts.engine import Engine
from pillan.alerts.history import EventRow, Events, Found, History
from pillan.alerts.state import State
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from pillan.simulate.history import Regime, simulate_history

END_NS = parse_time("2021-01-01")
EVENTS_PER_DAY = 2.4  # 35,000 in 40 years
DETECTED_PER_DAY = 113
LIVE_MINUTES = 1440


def _history(years: int, per_day: float, found: Found = Found.CATALOGUE) -> History:
    """Simulate events, two thirds LP and the rest VT, with hourly weather."""
    span = Span(END_NS - round(years * 365.25) * DAY_NS, END_NS)
    simulated = simulate_history(span, 0, Regime(events_per_day=per_day))
    is_lp = np.random.default_rng(0).random(simulated.times_ns.size) < 2 / 3
    events = Events.from_rows(
        EventRow(time_ns, EventClass.LP if lp else EventClass.VT, found)
        for time_ns, lp in zip(simulated.times_ns.tolist(), is_lp, strict=True)
    )
    source = "catalogue" if found is Found.CATALOGUE else "detector"
    return History(events, weather=simulated.weather, **{source: Coverage([span])})


def _backtest_s(history: History, classes: frozenset[EventClass] | None = LOCAL_CLASSES) -> float:
    started = time.process_time()
    backtest(history, RuleSettings(), classes)
    return time.process_time() - started


def _minute_s(history: History) -> float:
    """Return the mean cost of a minute in the last day: a new event, then every rule."""
    start_ns = END_NS - LIVE_MINUTES * MINUTE_NS
    engine = Engine(history, RuleSettings(), State.starting(start_ns))
    day = history.events.within(Span(start_ns, END_NS))
    history.update(Span(start_ns, END_NS), events=[])
    started = time.process_time()
    for now_ns in range(start_ns + MINUTE_NS, END_NS + 1, MINUTE_NS):
        history.events = history.events.replaced(Span(now_ns - MINUTE_NS, now_ns), day)
        engine.advance(now_ns)
    return (time.process_time() - started) / LIVE_MINUTES


def run() -> dict:
    forty = _history(40, EVENTS_PER_DAY)
    one_class_s, every_rule_s = _backtest_s(forty), _backtest_s(forty, None)
    sweep_minute_s = every_rule_s / (forty.catalogue.duration_ns / MINUTE_NS)
    return {
        "events": len(forty.events),
        "forty_years_s": round(one_class_s, 1),
        "forty_years_every_rule_s": round(every_rule_s, 1),
        "cost_of_ten_times_the_years": round(
            one_class_s / _backtest_s(_history(4, EVENTS_PER_DAY)), 1
        ),
        "cost_of_ten_times_the_events": round(
            _backtest_s(_history(40, 10 * EVENTS_PER_DAY)) / one_class_s, 1
        ),
        "live_minute_ms": round(1000 * _minute_s(_history(8, DETECTED_PER_DAY, Found.TRIGGER)), 1),
        "ratio": round(_minute_s(forty) / sweep_minute_s),
    }
