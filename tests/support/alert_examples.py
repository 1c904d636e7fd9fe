"""An alert of each kind, as the real rules raise it."""

import numpy as np

from pillan.alerts.alert import Change, Transition
from pillan.alerts.engine import Engine
from pillan.alerts.facts.causes import UnusualRate
from pillan.alerts.facts.notes import Calm
from pillan.alerts.history import EventRow, Events, Found, History
from pillan.alerts.measures import Stations, Tremor, TremorMinute
from pillan.alerts.rules.feed import judge_feed
from pillan.alerts.rules.stall import judge_stall
from pillan.alerts.rules.velocity import judge_velocity
from pillan.alerts.state import State
from pillan.model.classes import EventClass
from pillan.model.health import Fault
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.noise.change import DayAssessment
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings

RULES = RuleSettings()
PAST_NS = 40 * DAY_NS


def _burst(count, start_ns, step_ns=MINUTE_NS, found=Found.TRIGGER, **rest):
    times_ns = start_ns + step_ns // 2 + step_ns * np.arange(count)
    return [EventRow(int(each), EventClass.LP, found, **rest) for each in times_ns]


def _told(rule, rows=(), end_ns=PAST_NS + 2 * HOUR_NS, **known):
    known = {"detector": Coverage([Span(0, end_ns)])} | known
    history = History(Events.from_rows(rows), **known)
    transitions = Engine(history, RULES, State.starting(0)).advance(end_ns)
    last = next(k for k, each in enumerate(transitions) if each.cause and each.cause.rule == rule)
    return [each for each in transitions[: last + 1] if each.rule == transitions[last].rule]


def rate_transition(change, time_ns, level, rule="lp-rate", observed=41):
    """Return a change of an alert on a rate, without a history to judge."""
    if change is Change.CLOSED:
        return Transition.closing(time_ns, rule, level, Calm(48 * 3600))
    figures = {"expected": 0.9, "expected_high": 4, "normal_per_day": 3.4, "window_s": 14_400}
    figures |= {"classes": ("LP",), "season_factor": 2.1}
    cause = UnusualRate(rule=rule, level=level, observed=observed, **figures)
    return Transition.of_cause(change, time_ns, cause)


def example_alerts():
    """Return each one's transitions, up to the first that tells of its kind of cause."""
    calm, recent = _burst(40, 0, DAY_NS), Span(PAST_NS, PAST_NS + 2 * HOUR_NS)
    raised = [TremorMinute(each, 4.5, 3, "XX.PIC") for each in range(*recent, MINUTE_NS)]
    dead = Stations(
        {"XX.PIC..EHZ": Coverage([recent])}, {("XX.PIC..EHZ", Fault.DEAD): Coverage([recent])}
    )
    matched = _burst(40, PAST_NS, found=Found.TEMPLATE, family=5)
    fallen = DayAssessment(0, -0.4, 0.02, 0.0, 0.1, True, 0, -0.4)
    return {
        "provisional": _told("lp-rate", _burst(6, 2 * HOUR_NS), DAY_NS),
        "rate": _told("lp-rate", calm + _burst(10, PAST_NS, 10**9)),
        "deep": _told("deep-lp-rate", calm + _burst(10, PAST_NS, 10**9, depth_km=20), deep_km=10),
        "ceiling": _told("rate-ceiling", calm + _burst(60, PAST_NS)),
        "family": _told("family", matched, scanned_from_ns={5: 0}),
        "tremor": _told("tremor", tremor=Tremor(raised)),
        "station": _told("station", stations=dead),
        "network": _told("network", detector=Coverage([Span(0, PAST_NS)])),
        "feed": judge_feed(0, 20 * MINUTE_NS, State(0), RULES),
        "stalled": judge_stall(0, None, None, 20 * MINUTE_NS, RULES),
        "dvv": [*judge_velocity(History(velocity=[fallen]), Span(0, 2 * DAY_NS), State(0), RULES)],
    }
