"""How a rate varies with the season, the hour and the weather, whatever its level."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.seasons import annual_harmonics, local_hours, year_phase
from pillan.science.rates.series import Series, Weather

MAX_LAG_DAYS = 7
MAX_WEATHER_FACTOR = 2.0

_HARMONICS = 3
_MIN_WEATHER_DAYS = 60
# A term stays only if chance would mimic it about once in several hundred fits.
_HARMONIC_CHI2 = 13.8
_WEATHER_CHI2 = 12.0  # allows for the choice among lags and variables


@dataclass(frozen=True)
class WeatherTerm:
    """The log rate gains `slope` for each unit by which a day's mean departs from normal."""

    variable: str
    lag_days: int
    normal: tuple[float, ...]
    """The variable's own mean and annual harmonics."""
    lowest: float
    highest: float
    slope: float

    def anomaly(self, times_ns: Integers, series: Series) -> Floats:
        """Return the departure in the 24 hours that end a lag before each time, 0 if unknown."""
        ends_ns = times_ns - self.lag_days * DAY_NS
        normal = self.normal[0] + _annual(self.normal[1:], ends_ns)
        departure = series.mean_between(ends_ns - DAY_NS, ends_ns) - normal
        return np.nan_to_num(np.clip(departure, self.lowest, self.highest))


@dataclass(frozen=True)
class Shape:
    """Factors on the rate. A term that the history does not support is absent."""

    knows_season: bool = False
    """Whether the history went round the year. If so, no harmonics means no season."""
    harmonics: tuple[float, ...] = ()
    hour_factors: tuple[float, ...] = ()
    weather_terms: tuple[WeatherTerm, ...] = ()

    def season_factor(self, times_ns: Integers) -> Floats:
        return np.exp(_annual(self.harmonics, times_ns))

    def weather_factor(self, times_ns: Integers, weather: Weather) -> Floats:
        effect = np.zeros(times_ns.size)
        for term in self.weather_terms:
            if term.variable in weather:
                effect += term.slope * term.anomaly(times_ns, weather[term.variable])
        return np.clip(np.exp(effect), 1 / MAX_WEATHER_FACTOR, MAX_WEATHER_FACTOR)

    def has_weather(self, times_ns: Integers, weather: Weather) -> bool:
        """Say whether any weather that the shape uses was measured for `times_ns`."""
        return any(
            term.anomaly(times_ns, weather[term.variable]).any()
            for term in self.weather_terms
            if term.variable in weather
        )

    def factor(self, hours_ns: Integers, weather: Weather, zone: tzinfo) -> Floats:
        """Return the product of all factors for the hours that start at `hours_ns`."""
        factor = self.season_factor(hours_ns) * self.weather_factor(hours_ns, weather)
        if self.hour_factors:
            factor *= np.array(self.hour_factors)[local_hours(hours_ns, zone)]
        return factor


def covers_the_year(days_ns: Integers) -> bool:
    """Say whether every twelfth of the year has at least ten of the days."""
    months = (year_phase(days_ns) * 12).astype(np.int64)
    return bool(np.bincount(months, minlength=12).min() >= 10)


def fit_season_and_weather(
    days_ns: Integers, counts: Floats, exposure: Floats, years: Integers, weather: Weather
) -> Shape:
    """Fit a negative-binomial regression to the counts of days that each have some exposure.

    Each of `years` (a label for each day) has a level of its own, so that a network that
    improves, or a restless year, is not taken for a season.
    """
    knows_season = covers_the_year(days_ns)
    if counts.sum() < 30:
        return Shape(knows_season)
    noons_ns = days_ns + 12 * HOUR_NS
    levels = (years[:, None] == np.unique(years)).astype(np.float64)
    waves = annual_harmonics(noons_ns, _HARMONICS if knows_season else 0)
    fit = _regress(levels, waves, counts, exposure)
    order = max(
        (
            n
            for n in range(1, waves.shape[1] // 2 + 1)
            if fit.chi2(2 * n - 2, 2 * n) > _HARMONIC_CHI2
        ),
        default=0,
    )
    candidates = (
        _best_lag(variable, series, noons_ns, fit, 2 if knows_season else 0)
        for variable, series in sorted(weather.items())
    )
    terms = [term for term in candidates if term]
    if terms or 2 * order < waves.shape[1]:
        anomalies = [term.anomaly(noons_ns, weather[term.variable]) for term in terms]
        fit = _regress(
            levels, np.column_stack([waves[:, : 2 * order], *anomalies]), counts, exposure
        )
    harmonics, slopes = fit.slopes[: 2 * order].tolist(), fit.slopes[2 * order :].tolist()
    return Shape(
        knows_season,
        harmonics=tuple(harmonics),
        weather_terms=tuple(replace(t, slope=s) for t, s in zip(terms, slopes, strict=True)),
    )


def fit_hour_factors(hours: Integers, counts: Floats, expected: Floats) -> tuple[float, ...]:
    """Return a factor for each hour of the day, drawn towards 1 as far as chance explains it."""
    seen, due = np.bincount(hours, counts, 24), np.bincount(hours, expected, 24)
    if seen.sum() < 100 or due.min() <= 0:
        return ()
    scale = seen.sum() / due.sum()
    ratio = seen / (due * scale)
    noise = np.mean(np.bincount(hours, (counts - scale * expected) ** 2, 24) / (due * scale) ** 2)
    noise = max(noise, np.mean(1 / (due * scale)))  # never below Poisson's
    if ratio.var() < 1.8 * noise:  # chi-squared with 23 degrees of freedom, at 1 %
        return ()
    return tuple((1 + (ratio - 1) * (1 - noise / ratio.var())).tolist())


def _annual(coefficients: tuple[float, ...], times_ns: Integers) -> Floats:
    """Sum harmonics at the noon of each time's day: one value a day is enough, and far quicker."""
    if not coefficients or not times_ns.size:
        return np.zeros(times_ns.size)
    days = times_ns // DAY_NS
    noons_ns = np.arange(days.min(), days.max() + 1) * DAY_NS + 12 * HOUR_NS
    daily = annual_harmonics(noons_ns, len(coefficients) // 2) @ np.array(coefficients)
    return np.asarray(daily[days - days.min()])


@dataclass(frozen=True)
class _Regression:
    slopes: Floats
    covariance: Floats
    scores: Floats
    """Each day's pull on the log rate."""

    def chi2(self, first: int, last: int) -> float:
        """Return Wald's statistic for a run of slopes."""
        slopes = self.slopes[first:last]
        return float(slopes @ np.linalg.solve(self.covariance[first:last, first:last], slopes))


def _regress(levels: Floats, columns: Floats, counts: Floats, exposure: Floats) -> _Regression:
    """Fit log μ = levels + columns by Fisher scoring, with variance μ + α·μ²."""
    design, n = np.hstack([levels, columns]), levels.shape[1]
    # A weak prior holds a level with no events, or a season with none, at a finite value.
    start = np.log((counts @ levels + 0.5) / (exposure @ levels))
    centre = np.concatenate([start, np.zeros(columns.shape[1])])
    precision = np.concatenate([np.full(n, 0.5), columns.var(axis=0) + 1e-12])
    coefficients = centre.copy()
    for _ in range(25):
        mean = exposure * np.exp(design @ coefficients)
        alpha = max(float(np.sum((counts - mean) ** 2 - mean) / np.sum(mean**2)), 0.0)
        scores, weights = (counts - mean) / (1 + alpha * mean), mean / (1 + alpha * mean)
        information = (design.T * weights) @ design + np.diag(precision)
        step = np.linalg.solve(information, scores @ design - precision * (coefficients - centre))
        coefficients += np.clip(step, -1, 1)
        if np.abs(step).max() < 0.03:
            break
    # Busy days come in runs, which leaves fewer independent days than there seem to be.
    runs = max(float(np.sum(_sums(scores, days) ** 2)) for days in (14, 56))
    inflation = max(runs / float(weights.sum()), 1.0)
    return _Regression(coefficients[n:], inflation * np.linalg.inv(information)[n:, n:], scores)


def _sums(daily: Floats, days: int) -> Floats:
    return np.add.reduceat(daily, np.arange(0, daily.shape[-1], days), axis=-1)


def _best_lag(
    variable: str, series: Series, noons_ns: Integers, fit: _Regression, order: int
) -> WeatherTerm | None:
    """Return the variable at the lag that best explains what the season leaves, if any does."""
    grid_ns = np.arange(noons_ns[0] - MAX_LAG_DAYS * DAY_NS, noons_ns[-1] + DAY_NS, DAY_NS)
    values = series.mean_between(grid_ns - DAY_NS, grid_ns)
    known = np.isfinite(values)
    if known.sum() < _MIN_WEATHER_DAYS or np.ptp(values[known]) < 1e-6:
        return None
    order = order if covers_the_year(grid_ns[known]) else 0
    basis = np.column_stack([np.ones(known.sum()), annual_harmonics(grid_ns[known], order)])
    normal = np.linalg.solve(basis.T @ basis, values[known] @ basis)
    anomaly = np.zeros(grid_ns.size)
    anomaly[known] = values[known] - basis @ normal
    lowest, highest = np.quantile(anomaly[known], [0.005, 0.995]).tolist()
    rows = (noons_ns - grid_ns[0]) // DAY_NS - np.arange(MAX_LAG_DAYS + 1)[:, None]
    pulls = np.clip(anomaly, lowest, highest)[rows] * fit.scores
    # A score test, with the variance of whole fortnights because weather persists.
    chi2 = pulls.sum(axis=1) ** 2 / (
        np.var(blocks := _sums(pulls, 14), axis=1) * blocks.shape[1] + 1e-12
    )
    if blocks.shape[1] < 8 or chi2.max() < _WEATHER_CHI2:
        return None
    lag_days = int(np.abs(pulls.sum(axis=1)).argmax())
    return WeatherTerm(variable, lag_days, tuple(normal.tolist()), lowest, highest, slope=0.0)
