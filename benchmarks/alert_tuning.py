"""What each volcano gets from the rate rules when their constants are chosen without it.

Every combination of four constants is backtested on every history. For each volcano in turn, the
choice is the combination that meets most targets at the others, and then has fewest false alerts.
"""

from itertools import product
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.alerts import HISTORIES, QUIET
from pillan.alerts import normal
from pillan.alerts.backtest import backtest
from pillan.alerts.rules import rate
from pillan.alerts.scoreboard import YEAR_NS, Group, Score, score
from pillan.model.time import DAY_NS, format_time, parse_time
from pillan.science.rates import return_levels
from pillan.science.rates.negative_binomial import Scatter
from pillan.settings.rules import RuleSettings
from tests.support.real_histories import between

VOLCANOES = {
    "St Helens": ["St Helens", "St Helens repeaters"],
    "Vesuvius": ["Vesuvius"],
    "Baker": ["Baker repeaters"],
    "Rainier": ["Rainier repeaters"],
    "La Palma": ["La Palma"],
    "Redoubt": ["Redoubt"],
    "Campi Flegrei": ["Campi Flegrei"],
}
# From when, and by when, an alert and a warning are wanted.
DUE = {
    "St Helens": ("2004-09-23", "2004-09-23T14:00", "2004-09-23T18:00"),
    "La Palma": ("2021-09-11", "2021-09-13", "2021-09-14T06:00"),
    "Redoubt": ("2009-01-25", "2009-01-26", "2009-03-23"),
    "Campi Flegrei": ("2025-02-16", "2025-02-20", "2025-02-20"),
}
ALERTS_PER_YEAR, WARNINGS_PER_YEAR = 50 / 64, 16 / 64


class Constants(NamedTuple):
    drift: float
    floor: float
    earlier_limit: float
    apart_days: int


GRID = [Constants(*each) for each in product((0.1, 0.3), (7.5, 8.5), (0, 2), (14, 30))]


_FITS: dict = {}


def _score(name: str, given: Constants) -> Score:
    history, (brief, lasting), fit = HISTORIES[name](), rate._REACHES, normal.fit_rate_model
    brief = brief._replace(yardstick=Scatter(1.0, given.drift), floor=given.floor)

    def cached_fit(times_ns, exposed, fit_ns, **options):
        key = name, times_ns.size, fit_ns, tuple(options["unrest"])
        if key not in _FITS:
            _FITS[key] = fit(times_ns, exposed, fit_ns, **options)
        return _FITS[key]

    with (
        patch.multiple(rate, _REACHES=(brief, lasting), _EARLIER_LIMIT=given.earlier_limit),
        patch.object(return_levels, "_APART_NS", given.apart_days * DAY_NS),
        patch.object(normal, "fit_rate_model", cached_fit),
    ):
        return score(history, backtest(history, RuleSettings()))[Group.ACTIVITY]


def _quiet(scores: dict[str, Score], names: list[str]) -> tuple[int, int, float]:
    """Return the false alerts, the warnings among them, and the years."""
    parts = [scores[name].within(span) for name, span in QUIET if name in names]
    alerts = [alert for each in parts for alert in each.alerts]
    years = sum(each.recorded.duration_ns for each in parts) / YEAR_NS
    return len(alerts), sum(each.warning_ns is not None for each in alerts), years


def _times_ns(scores: dict[str, Score], name: str) -> list[int | None]:
    alerts = scores[name].within(between(DUE[name][0], DUE[name][2])).alerts
    return [alerts[0].span.start_ns, alerts[0].warning_ns] if alerts else [None, None]


def _demerits(scores: dict[str, Score], names: list[str]) -> tuple[int, int]:
    alerts, warnings, years = _quiet(scores, names)
    missed = (alerts > ALERTS_PER_YEAR * years) + (warnings > WARNINGS_PER_YEAR * years)
    for name in DUE.keys() & names:
        pairs = zip(_times_ns(scores, name), DUE[name][1:], strict=True)
        missed += sum(time_ns is None or time_ns > parse_time(due) for time_ns, due in pairs)
    return missed, alerts


def run() -> dict:
    every = [name for names in VOLCANOES.values() for name in names]
    scores = {given: {name: _score(name, given) for name in every} for given in GRID}
    figures: dict = {}
    for volcano, own in VOLCANOES.items():
        others = [name for name in every if name not in own]
        chosen = min(GRID, key=lambda given: _demerits(scores[given], others))
        alerts, warnings, years = _quiet(scores[chosen], own)
        figures[volcano] = chosen._asdict() | {"all_alerts": len(scores[chosen][own[0]].alerts)}
        if years:
            figures[volcano] |= {"false_alerts": alerts, "false_warnings": warnings}
        if volcano in DUE:
            times = (each and format_time(each) for each in _times_ns(scores[chosen], volcano))
            figures[volcano] |= dict(zip(("opened", "warning_at"), times, strict=True))
        print(f"{volcano:14}{figures[volcano]}", flush=True)
    return figures
