"""Whether dv/v has left its ordinary range and stayed out. The test is pillan's own.

A change is `lasting_days` values in a row beyond the range, on one side of the level or annual
cycle that earlier days give. The range is `errors` times their scatter, or the run's error if more.

>>> days = judge_changes(DAY_NS * np.arange(45), np.repeat([0, -1.0], [40, 5]), np.zeros(45),
...                      ChangeLimits())
>>> days[-2].since_ns, days[-1].since_ns // DAY_NS
(None, 40)
"""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.constants import MAD_TO_SIGMA
from pillan.model.time import DAY_NS
from pillan.science.rates.seasons import annual_harmonics, year_phase

LEAST_DAYS = 14

_SEASON_SPAN_NS, _SEASON_MEMORY_NS, _SEASON_LEFT_OUT_NS = 365 * DAY_NS, 1096 * DAY_NS, 30 * DAY_NS
_LEVEL_MEMORY_NS, _LEVEL_LEFT_OUT_NS = 60 * DAY_NS, 10 * DAY_NS
# Two harmonics can bridge a hole in the year of about this length.
_LONGEST_HOLE = 0.25
_REFIT_NS = 5 * DAY_NS
# Until the season is known, the least range makes room for what it does in a month or two.
_UNKNOWN_SEASON_WIDENING = 2.5
_LENIENCE = 1.5
_HOLD_SHARE = 0.5


@dataclass(frozen=True)
class ChangeLimits:
    lasting_days: int = 5
    errors: float = 3.0
    least_percent: float = 0.1
    new_normal_days: int = 180


class DayAssessment(NamedTuple):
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

    @property
    def is_seasonal(self) -> bool:
        return len(self.terms) > 1

    def at(self, days_ns: Integers) -> Floats:
        return np.asarray(_basis(days_ns, len(self.terms) // 2) @ self.terms)


class _Past:
    """The values to learn from, with changes taken out."""

    def __init__(self, days_ns: Integers, dvv_percent: Floats) -> None:
        self._days_ns, self._values = days_ns, dvv_percent.copy()
        self._usable = np.ones(len(days_ns), dtype=bool)

    def leave_out(self, change: slice, step_percent: float) -> None:
        """Earlier values are shifted to the new level, so that they still show the season."""
        self._usable[change] = False
        self._values[: change.start] += step_percent

    def season(self, now_ns: int) -> _Ordinary | None:
        """The latest days are left out, so that a change is not learnt as it grows."""
        ages_ns = now_ns - self._days_ns
        known = self._usable & (ages_ns > _SEASON_LEFT_OUT_NS) & (ages_ns <= _SEASON_MEMORY_NS)
        if not _goes_round_the_year(self._days_ns[known]):
            return None
        basis, values = _basis(self._days_ns[known], 2), self._values[known]
        terms = np.asarray(np.linalg.lstsq(basis, values)[0], dtype=np.float64)
        return _Ordinary(now_ns, terms, _scatter(values - basis @ terms))

    def level(self, now_ns: int) -> _Ordinary | None:
        known = self._usable & (now_ns - self._days_ns > _LEVEL_LEFT_OUT_NS)
        days_ns = self._days_ns[known]
        if len(days_ns) < LEAST_DAYS:
            return None
        from_ns = min(days_ns[-1] - _LEVEL_MEMORY_NS, days_ns[-LEAST_DAYS])
        values = self._values[known][days_ns >= from_ns]
        level = np.median(values)
        return _Ordinary(now_ns, np.array([level]), _scatter(values - level))


class _Learner:
    def __init__(self, days_ns: Integers, dvv_percent: Floats) -> None:
        self._strict, self._lenient = _Past(days_ns, dvv_percent), _Past(days_ns, dvv_percent)
        self._differ = False

    def leave_out(self, change: slice, step_percent: float, *, is_sure: bool) -> None:
        self._strict.leave_out(change, step_percent)
        if is_sure:
            self._lenient.leave_out(change, step_percent)
        self._differ |= not is_sure

    def fit(self, now_ns: int) -> _Ordinary | None:
        """A change in the first year may have been the season. It was, if a season fits it well."""
        strict = self._strict.season(now_ns) or self._strict.level(now_ns)
        if strict and self._differ and (lenient := self._lenient.season(now_ns)):
            allowance = 1 if strict.is_seasonal else _LENIENCE
            return (
                lenient if lenient.scatter_percent < allowance * strict.scatter_percent else strict
            )
        return strict


def judge_changes(
    days_ns: Integers, dvv_percent: Floats, error_percent: Floats, limits: ChangeLimits
) -> list[DayAssessment]:
    """Assess each accepted day. A change is not learnt from while it lasts."""
    learner, verdicts = _Learner(days_ns, dvv_percent), []
    ordinary: _Ordinary | None = None
    first: int | None = None
    is_stale, range_percent = True, 0.0
    for index, day_ns in enumerate(days_ns.tolist()):
        if first is None and (is_stale or not ordinary or day_ns - ordinary.made_ns >= _REFIT_NS):
            ordinary, is_stale = learner.fit(day_ns), False
        verdict = DayAssessment(day_ns, float(dvv_percent[index]), float(error_percent[index]))
        if ordinary is None:
            verdicts.append(verdict)
            continue
        run = slice(max(index + 1 - limits.lasting_days, 0), index + 1)
        expected = ordinary.at(days_ns[run])
        departures = dvv_percent[run] - expected
        departure, new_normal = median(departures.tolist()), False
        if first is None:
            # It then stays as it is, so that larger errors cannot pass for a recovery.
            range_percent = _range_percent(ordinary, error_percent[run], limits)
            is_run = day_ns - days_ns[run.start] < 3 * limits.lasting_days * DAY_NS
            if is_run and (np.sign(departure) * departures > range_percent).all():
                first = run.start
        else:
            is_back = abs(departure) < _HOLD_SHARE * range_percent
            is_old = day_ns - int(days_ns[first]) >= limits.new_normal_days * DAY_NS
            if is_back or is_old:
                new_normal, change, step = not is_back, slice(first, run.start), 0.0
                if new_normal:
                    settled = slice(index - (index - first) // 3, index + 1)
                    step = float(np.median(dvv_percent[settled] - ordinary.at(days_ns[settled])))
                    change = slice(first, settled.start)
                learner.leave_out(change, step, is_sure=ordinary.is_seasonal)
                first, is_stale = None, True
        since_ns = None if first is None else int(days_ns[first])
        verdicts.append(
            verdict._replace(
                expected_percent=float(expected[-1]),
                range_percent=range_percent,
                seasonal=ordinary.is_seasonal,
                since_ns=since_ns,
                departure_percent=departure,
                new_normal=new_normal,
            )
        )
    return verdicts


def _range_percent(ordinary: _Ordinary, errors: Floats, limits: ChangeLimits) -> float:
    """A run is known better than one day is, but the volcano's own scatter does not average out."""
    run_error = median(errors.tolist()) / len(errors) ** 0.5
    least = limits.least_percent * (1 if ordinary.is_seasonal else _UNKNOWN_SEASON_WIDENING)
    return float(max(limits.errors * max(run_error, ordinary.scatter_percent), least))


def _goes_round_the_year(days_ns: Integers) -> bool:
    if not days_ns.size or days_ns[-1] - days_ns[0] < _SEASON_SPAN_NS - _SEASON_LEFT_OUT_NS:
        return False
    phases = np.sort(year_phase(days_ns))
    return bool(np.diff(phases, append=phases[0] + 1).max() < _LONGEST_HOLE)


def _basis(days_ns: Integers, harmonics: int) -> Floats:
    return np.hstack([np.ones((len(days_ns), 1)), annual_harmonics(days_ns, harmonics)])


def _scatter(rests: Floats) -> float:
    return MAD_TO_SIGMA * float(np.median(np.abs(rests)))
