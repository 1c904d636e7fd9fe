"""Whether dv/v has left its ordinary range and stayed out. Each day is judged on earlier ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.time import DAY_NS
from pillan.science.rates.seasons import annual_harmonics, year_phase

LEAST_DAYS = 14

_SEASON_SPAN_NS, _SEASON_MEMORY_NS, _SEASON_LEFT_OUT_NS = 365 * DAY_NS, 1096 * DAY_NS, 30 * DAY_NS
_LEVEL_MEMORY_NS, _LEVEL_LEFT_OUT_NS = 60 * DAY_NS, 10 * DAY_NS
# Two harmonics can bridge a hole in the year of about this length.
_LONGEST_HOLE = 0.25
_REFIT_NS = 5 * DAY_NS
_HOLD_SHARE = 0.5
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class ChangeLimits:
    lasting_days: int = 5
    errors: float = 3.0
    least_percent: float = 0.1
    new_normal_days: int = 180


class Verdict(NamedTuple):
    day_ns: int
    dvv_percent: float
    error_percent: float
    expected_percent: float | None = None
    """None while too few days are known."""
    range_percent: float = 0.0
    """How far from that a value may ordinarily lie."""
    seasonal: bool = False
    """Whether the expectation knows the season."""
    since_ns: int | None = None
    """While there is a lasting change, its first day."""
    departure_percent: float = 0.0
    """From the expectation: the median of the last `lasting_days`."""
    new_normal: bool = False
    """Whether a change ended on this day by having lasted so long."""


class _Ordinary(NamedTuple):
    made_ns: int
    terms: Floats
    """The level, then any annual harmonics."""
    scatter_percent: float

    def at(self, days_ns: Integers) -> Floats:
        return np.asarray(_basis(days_ns, len(self.terms) // 2) @ self.terms)


def judge_changes(
    days_ns: Integers, dvv_percent: Floats, error_percent: Floats, limits: ChangeLimits
) -> list[Verdict]:
    """Return a verdict for each accepted day. A change is not learnt from while it lasts."""
    learnt, usable = dvv_percent.copy(), np.ones(len(days_ns), dtype=bool)
    ordinary: _Ordinary | None = None
    first: int | None = None
    held_range = 0.0
    verdicts = []
    for index, day_ns in enumerate(days_ns.tolist()):
        if first is None and (ordinary is None or day_ns - ordinary.made_ns >= _REFIT_NS):
            ordinary = _fit(days_ns[:index], learnt[:index], usable[:index], day_ns) or ordinary
        verdict = Verdict(day_ns, float(dvv_percent[index]), float(error_percent[index]))
        if ordinary is None:
            verdicts.append(verdict)
            continue
        last = slice(max(index + 1 - limits.lasting_days, 0), index + 1)
        expected = ordinary.at(days_ns[last])
        departures = dvv_percent[last] - expected
        # A run is known better than one day is, but the volcano's own scatter does not average out.
        run_error = float(np.median(error_percent[last])) / len(expected) ** 0.5
        run_range = max(
            limits.errors * max(run_error, ordinary.scatter_percent), limits.least_percent
        )
        departure, new_normal = float(np.median(departures)), False
        if first is None:
            is_run = day_ns - days_ns[last.start] < 3 * limits.lasting_days * DAY_NS
            if is_run and (np.sign(departure) * departures > run_range).all():
                first, held_range = last.start, run_range
        # The range stays as it was, so that larger errors cannot pass for a recovery.
        elif abs(departure) < _HOLD_SHARE * held_range:
            usable[first : last.start], first = False, None
        elif day_ns - days_ns[first] >= limits.new_normal_days * DAY_NS:
            # Moving the past to the new level keeps what it knows of the season.
            learnt[:first] += departure
            usable[first : last.start], first, new_normal = False, None, True
        verdicts.append(
            verdict._replace(
                expected_percent=float(expected[-1]),
                range_percent=run_range if first is None else held_range,
                seasonal=len(ordinary.terms) > 1,
                since_ns=None if first is None else int(days_ns[first]),
                departure_percent=departure,
                new_normal=new_normal,
            )
        )
        if new_normal:
            ordinary.terms[0] += departure
    return verdicts


def _fit(days_ns: Integers, values: Floats, usable: Flags, now_ns: int) -> _Ordinary | None:
    """The latest days are left out, so that a change cannot become the level as it grows."""
    ages_ns = now_ns - days_ns
    year = usable & (ages_ns > _SEASON_LEFT_OUT_NS) & (ages_ns <= _SEASON_MEMORY_NS)
    if _goes_round_the_year(days_ns[year]):
        basis = _basis(days_ns[year], 2)
        terms = np.asarray(np.linalg.lstsq(basis, values[year])[0], dtype=np.float64)
        return _Ordinary(now_ns, terms, _scatter(values[year] - basis @ terms))
    known = np.flatnonzero(usable & (ages_ns > _LEVEL_LEFT_OUT_NS))
    if len(known) < LEAST_DAYS:
        return None
    recent = known[
        days_ns[known] >= min(days_ns[known[-1]] - _LEVEL_MEMORY_NS, days_ns[known[-LEAST_DAYS]])
    ]
    level = np.median(values[recent])
    return _Ordinary(now_ns, np.array([level]), _scatter(values[recent] - level))


def _goes_round_the_year(days_ns: Integers) -> bool:
    if not days_ns.size or days_ns[-1] - days_ns[0] < _SEASON_SPAN_NS - _SEASON_LEFT_OUT_NS:
        return False
    phases = np.sort(year_phase(days_ns))
    return bool(np.diff(phases, append=phases[0] + 1).max() < _LONGEST_HOLE)


def _basis(days_ns: Integers, harmonics: int) -> Floats:
    return np.hstack([np.ones((len(days_ns), 1)), annual_harmonics(days_ns, harmonics)])


def _scatter(rests: Floats) -> float:
    return _MAD_TO_SIGMA * float(np.median(np.abs(rests)))
