"""Score the alert rules on every real history, with the default settings.

`ratio` is how many times faster a backtest judges a history than the same rules do when called
once a minute, as the live service calls them. That baseline is timed on six hours spread through
each history. Both are in processor time, and the least ratio of any history is given.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pillan.alerts.alert import NEWS, Transition, alerts_from
from pillan.alerts.engine import Engine
from pillan.alerts.history import ALL_TIME, EventRow, Events, Found, History
from pillan.alerts.scoreboard import YEAR_NS, Group, Score, score
from pillan.alerts.scoreboard_queries import summary_rows
from pillan.alerts.state import State
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, ceil_to, floor_to, format_time, parse_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from tests.support import real_histories as real
from tests.support import rsam
from tests.support.real_histories import between

PLANTED = between("2020-02-08T06:00", "2020-02-09T06:00")
"""The glaciers' busiest day."""
PLANTED_PER_HOUR, SAMPLED_HOURS = 10, 6


def _rainier_as_ice() -> History:
    return real.repeaters("rainier", EventClass.ICEQUAKE)


def _planted(*, with_ice: bool) -> History:
    """Plant a simulated swarm of unlabelled events in Rainier's record."""
    history = _rainier_as_ice()
    count = PLANTED_PER_HOUR * PLANTED.duration_ns // HOUR_NS
    times_ns = np.random.default_rng(0).integers(*PLANTED, count).tolist()
    swarm = Events.from_rows(EventRow(t, EventClass.UNKNOWN, Found.CATALOGUE) for t in times_ns)
    parts = [swarm, history.events] if with_ice else [swarm]
    events = Events(*map(np.concatenate, zip(*(vars(e).values() for e in parts), strict=True)))
    return replace(history, events=events[np.argsort(events.times_ns, kind="stable")])


HISTORIES: dict[str, Callable[[], History]] = {
    "St Helens": real.st_helens,
    "Vesuvius": real.vesuvius,
    "Baker repeaters": partial(real.repeaters, "baker"),
    "St Helens repeaters": partial(real.repeaters, "sthelens"),
    "Rainier repeaters": partial(real.repeaters, "rainier"),
    "La Palma": real.la_palma,
    "Redoubt": real.redoubt,
    "Campi Flegrei": real.flegrei,
    "Piton": real.piton,
    "Montserrat": real.montserrat,
    "Baker LPs": real.baker_lps,
    "Rainier as ice": _rainier_as_ice,
    "Planted in ice": partial(_planted, with_ice=True),
    "Planted alone": partial(_planted, with_ice=False),
    "Montserrat RSAM": rsam.montserrat_rsam,
    "Ruapehu RSAM": rsam.ruapehu,
}
QUIET = [
    ("St Helens", between("1996-01-01", "2004-09-23")),
    ("St Helens", Span(parse_time("2009-06-01"), ALL_TIME.end_ns)),
    ("Vesuvius", ALL_TIME),
    ("Baker repeaters", ALL_TIME),
    ("St Helens repeaters", ALL_TIME),
    ("Rainier repeaters", ALL_TIME),
]


class Run(NamedTuple):
    transitions: list[Transition]
    scores: dict[Group, Score]
    cpu_s: float
    ratio: float

    @property
    def activity(self) -> Score:
        return self.scores[Group.ACTIVITY]


def judge(history: History) -> Run:
    """Backtest, but take the sampled hours minute by minute. That changes no transition."""
    start_ns, end_ns = extent = history.recorded.extent
    engine = Engine(history, RuleSettings(), State.starting(start_ns))
    transitions, sweep_s, minutes_s = [], 0.0, 0.0

    def advance_s(*times_ns: int) -> float:
        started_s = time.process_time()
        for time_ns in times_ns:
            transitions.extend(engine.advance(time_ns))
        return time.process_time() - started_s

    for place in range(1, SAMPLED_HOURS + 1):
        due_ns = start_ns + place * (extent.duration_ns // (SAMPLED_HOURS + 1))
        hour_ns = floor_to(history.recorded.next_covered_ns(due_ns), HOUR_NS)
        sweep_s += advance_s(hour_ns)
        minutes_s += advance_s(*range(hour_ns + MINUTE_NS, hour_ns + HOUR_NS + 1, MINUTE_NS))
    sweep_s += advance_s(ceil_to(end_ns, MINUTE_NS))
    replay_s = minutes_s * history.recorded.duration_ns / (SAMPLED_HOURS * HOUR_NS)
    return Run(transitions, score(history, alerts_from(transitions)), sweep_s, replay_s / sweep_s)


def _line(name: str, run: Run) -> str:
    rows = {row["group"]: row for row in summary_rows(name, run.scores)}
    own, fixed, ice = rows[Group.ACTIVITY], rows.get(Group.FIXED), rows.get(Group.ICE)
    parts = [
        f"{name:20}{own['years']:5.2f} years {own['alerts']:4} alerts",
        f"{_warnings(run.activity):3} warning or worse",
        f"{own['under_alert_percent']:4.1f} % of the time",
        f"{run.cpu_s:4.1f} s",
    ]
    if own["unrest_periods"]:
        parts.append(f"{own['unrest_alerted']} of {own['unrest_periods']} unrest alerted")
        parts.append(f"{own['false_alerts']} false")
    parts += [f"{ice['alerts']} on ice"] if ice else []
    parts += [f"fixed rule {fixed['alerts']} at {fixed['under_alert_percent']} %"] if fixed else []
    return ", ".join(parts)


def _warnings(own: Score) -> int:
    return sum(each.warning_ns is not None for each in own.alerts)


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else f"{format_time(time_ns)[:16]}Z"


def _first(own: Score, span: Span) -> dict | None:
    """Return the times of the first alert that stood in `span`."""
    for alert in own.within(span).alerts:
        times_ns = alert.span.start_ns, alert.warning_ns, alert.critical_ns, alert.span.end_ns
        names = "opened", "warning_at", "critical_at", "closed"
        return dict(zip(names, map(_time, times_ns), strict=True))
    return None


def _quiet(runs: dict[str, Run], group: Group) -> dict:
    parts = [runs[name].scores[group].within(span) for name, span in QUIET]
    recorded_ns = sum(each.recorded.duration_ns for each in parts)
    standing_ns = sum(e.share_standing(e.recorded) * e.recorded.duration_ns for e in parts)
    return {
        "years": round(recorded_ns / YEAR_NS, 1),
        "alerts": sum(len(each.alerts) for each in parts),
        "warning_or_worse": sum(map(_warnings, parts)) if group is Group.ACTIVITY else None,
        "under_alert_percent": round(100 * standing_ns / recorded_ns, 1),
    }


def piton_eruptions(own: Score) -> dict:
    """Count those with an alert open as their UTC day begins, against the days between them."""
    eruptions = [span for span, kind in real.piton_episodes() if kind == "Eruption"]
    eves_ns = np.array([floor_to(each.start_ns, DAY_NS) for each in eruptions])
    erupting = Coverage(Span(floor_to(a, DAY_NS), ceil_to(b, DAY_NS)) for a, b in eruptions)
    days_ns = np.arange(parse_time("1998-01-01"), own.recorded.extent.end_ns, DAY_NS)
    day_ends_ns = days_ns[~erupting.contains(days_ns)] + DAY_NS
    return {
        "eruptions": len(eruptions),
        "open_the_day_before": int(own.standing.contains(eves_ns).sum()),
        "days_between_percent": round(100 * float(own.standing.contains(day_ends_ns).mean()), 1),
    }


def _targets(runs: dict[str, Run]) -> dict:
    def first(name: str, start: str, end: str) -> dict | None:
        return _first(runs[name].activity, between(start, end))

    swarm = between("2009-03-20", "2009-03-23T06:38")  # to the first explosion
    told_ns = [each.time_ns for each in runs["Redoubt"].transitions if each.change in NEWS]
    ruapehu, ice = runs["Ruapehu RSAM"].activity, runs["Rainier as ice"].scores
    return {
        "quiet": _quiet(runs, Group.ACTIVITY),
        "quiet_fixed_rule": _quiet(runs, Group.FIXED),
        "st_helens_2004": first("St Helens", "2004-09-23", "2004-10-01"),
        "la_palma_2021": first("La Palma", "2021-09-11", "2021-09-19"),
        "redoubt_25_january": first("Redoubt", "2009-01-25", "2009-01-26"),
        "redoubt_march_messages": [_time(t) for t in told_ns if swarm.start_ns <= t < swarm.end_ns],
        "flegrei_alerts": len(runs["Campi Flegrei"].activity.alerts),
        "flegrei_february_2025": first("Campi Flegrei", "2025-02-16", "2025-02-20"),
        "piton": piton_eruptions(runs["Piton"].activity),
        "piton_fixed_rule": piton_eruptions(runs["Piton"].scores[Group.FIXED]),
        "rainier_as_ice_warnings": sum(map(_warnings, ice.values())),
        "planted_in_ice": _first(runs["Planted in ice"].activity, PLANTED),
        "planted_alone": _first(runs["Planted alone"].activity, PLANTED),
        "montserrat_rsam": first("Montserrat RSAM", "2003-07-12", "2003-07-13T03:34"),
        "ruapehu_level_2": {_time(each.start_ns): _first(ruapehu, each) for each in ruapehu.unrest},
        "ruapehu_false": {"alerts": len(ruapehu.false_alerts), "years": _quiet_years(ruapehu)},
    }


def _quiet_years(own: Score) -> float:
    return round(own.quiet.duration_ns / YEAR_NS, 1)


def run() -> dict:
    runs = {}
    for name, load in HISTORIES.items():
        runs[name] = judge(load())
        print(_line(name, runs[name]), flush=True)
    targets = _targets(runs)
    for name, figures in targets.items():
        print(f"{name:26}{figures}")
    return targets | {
        "cpu_s": round(sum(each.cpu_s for each in runs.values()), 1),
        "baseline": "the same rules, called once a minute",
        "ratio": round(min(each.ratio for each in runs.values()), 1),
    }
