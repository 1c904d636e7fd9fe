"""An alert of each kind, as the real rules word it."""

import numpy as np

from pillan.alerts.engine import Engine
from pillan.alerts.feed_rule import judge_feed
from pillan.alerts.history import EventRow, Events, Found, History
from pillan.alerts.measures import Stations, Tremor, TremorMinute
from pillan.alerts.stall_rule import judge_stall
from pillan.alerts.state import State
from pillan.alerts.velocity_rule import with_velocity
from pillan.model.alert import Change, Transition
from pillan.model.causes import UnusualRate
from pillan.model.classes import EventClass
from pillan.model.health import Fault
from pillan.model.notes import Calm
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.noise.change import Verdict
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings

RULES = RuleSettings()
PAST_NS = 40 * DAY_NS


def _burst(count, start_ns, step_ns=MINUTE_NS, found=Found.TRIGGER, **rest):
    times_ns = start_ns + step_ns // 2 + step_ns * np.arange(count)
    return [EventRow(int(each), EventClass.LP, found, **rest) for each in times_ns]


def _told(words, rows=(), end_ns=PAST_NS + 2 * HOUR_NS, **known):
    known = {"detector": Coverage([Span(0, end_ns)])} | known
    history = History(Events.from_rows(rows), **known)
    transitions = Engine(history, RULES, State.starting(0)).advance(end_ns)
    return next(each for each in transitions if words in each.message)


def rate_transition(change, time_ns, level, rule="lp-rate", observed=41):
    """Return a change of an alert on a rate, without a history to judge."""
    if change is Change.CLOSED:
        return Transition.closing(time_ns, rule, level, Calm(48 * 3600))
    figures = {"expected": 0.9, "expected_high": 4, "normal_per_day": 3.4, "window_s": 14_400}
    figures |= {"classes": ("LP",), "season_factor": 2.1}
    cause = UnusualRate(rule=rule, level=level, observed=observed, **figures)
    return Transition.of_cause(change, time_ns, cause)


def example_alerts():
    calm, recent = _burst(40, 0, DAY_NS), Span(PAST_NS, PAST_NS + 2 * HOUR_NS)
    raised = [TremorMinute(each, 4.5, 3, "XX.PIC") for each in range(*recent, MINUTE_NS)]
    dead = Stations(
        {"XX.PIC..EHZ": Coverage([recent])}, {("XX.PIC..EHZ", Fault.DEAD): Coverage([recent])}
    )
    matched = _burst(40, PAST_NS, found=Found.TEMPLATE, family=5)
    fallen = Verdict(0, -0.4, 0.02, 0.0, 0.1, True, 0, -0.4)
    told = {
        "provisional": _told("provisional", _burst(6, 2 * HOUR_NS), DAY_NS),
        "rate": _told("expected count", calm + _burst(10, PAST_NS, 10**9)),
        "deep": _told("deep LP", calm + _burst(10, PAST_NS, 10**9, depth_km=20), deep_km=10),
        "ceiling": _told("ceiling", calm + _burst(60, PAST_NS)),
        "family": _told("Family", matched, scanned_from_ns={5: 0}),
        "tremor": _told("Tremor", tremor=Tremor(raised)),
        "station": _told("dead", stations=dead),
        "network": _told("too few stations", detector=Coverage([Span(0, PAST_NS)])),
        "feed": judge_feed(0, 20 * MINUTE_NS, State(0), RULES)[0],
        "stalled": judge_stall(0, None, None, 20 * MINUTE_NS, RULES)[0],
        "dvv": with_velocity([], [fallen], Span(0, 2 * DAY_NS), State(0), RULES)[0],
    }
    fields = "rule", "observed", "expected", "message"
    return {kind: {name: getattr(each, name) for name in fields} for kind, each in told.items()}
