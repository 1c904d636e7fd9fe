"""Fit the season, the weather and the hour of day, and keep each only if it improves forecasts.

Each term is tried as it would have been used: fitted on the history up to some time, and scored
on the stretch that follows (Dawid's prequential principle). Its gain is the rise in the log score
over all those stretches. For independent counts, a useless term reaches a gain of g with a chance
under exp(−g), however often it is tried.
"""

from dataclasses import replace

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.negative_binomial import log_score
from pillan.science.rates.seasons import YEAR_NS, annual_harmonics
from pillan.science.rates.series import Series, Weather
from pillan.science.rates.shape import MAX_WEATHER_FACTOR, Shape, WeatherTerm

MAX_LAG_DAYS = 7

# The gain that a term needs. Weather needs more, since several variables are tried.
_SEASON_GAIN, _HOUR_GAIN, _WEATHER_GAIN = 2.0, 3.0, 4.0
# How far each harmonic's coefficients, and the effect of one deviation of weather, are thought
# to lie from nothing before any count is seen.
_HARMONIC_PRIORS, _WEATHER_PRIOR = np.array([1.5, 0.4, 0.2]), 0.15
_HALF_LIFE_YEARS = 5  # glaciers and networks change, and the season with them
_DISPERSIONS = np.geomspace(0.003, 10, 15)
_MIN_EVENTS, _MIN_TRIED_MONTHS, _MIN_WEATHER_DAYS = 10, 5, 60
_WEATHER_STRETCH_DAYS, _HOUR_STRETCHES = 28, 12


def fit_season_and_weather(
    days_ns: Integers, counts: Floats, exposure: Floats, weather: Weather
) -> Shape:
    """Fit the counts of days that each have some exposure.

    Each day is compared with the mean of the year around it, so that a network that improves,
    or unrest that grows, is not taken for a season.
    """
    shape = Shape(knows_season=_rounds_of_the_year(days_ns) >= 2)
    if counts.sum() < _MIN_EVENTS:
        return shape
    noons_ns = days_ns + 12 * HOUR_NS
    if harmonics := _fit_season(noons_ns, counts, _local_mean(counts, exposure)):
        shape = Shape(knows_season=True, harmonics=harmonics)
    if not weather:
        return shape
    mean = _local_mean(counts, exposure * shape.season_factor(noons_ns))
    return replace(shape, weather_terms=_fit_weather(noons_ns, counts, mean, weather))


def fit_hour_factors(hours: Integers, counts: Floats, expected: Floats) -> tuple[float, ...]:
    """Return a factor for each local hour, drawn towards 1 as far as chance explains it.

    The arrays run through the hours of whole days. Only a day's own events are shared out among
    its hours, and a busy day counts for no more than a few ordinary ones.
    """
    counts, expected = counts.reshape(-1, 24), expected.reshape(-1, 24)
    daily = counts.sum(axis=1, keepdims=True)
    if daily.sum() < 100:
        return ()
    weight = np.minimum(3 * (daily.mean() + 1) / np.maximum(daily, 1), 1)
    seen = counts * weight
    due = expected * (daily * weight / np.maximum(expected.sum(axis=1, keepdims=True), 1e-12))
    stretches = np.arange(daily.size)[:, None] * _HOUR_STRETCHES // daily.size
    cells = (24 * stretches + hours.reshape(-1, 24)).ravel()
    seen, due, squares = (
        np.bincount(cells, each.ravel(), 24 * _HOUR_STRETCHES).reshape(-1, 24)
        for each in (seen, due, (seen - due) ** 2)
    )
    dispersion = max(squares.sum() / due.sum(), 1.0)
    # One spare event keeps an hour that has had none from being called impossible.
    so_far = due.cumsum(axis=0) + 1
    ratio = (seen.cumsum(axis=0) + 1) / so_far
    noise = dispersion / so_far
    spread = np.maximum(np.mean((ratio - 1) ** 2 - noise, axis=1, keepdims=True), 0)
    factors = 1 + (ratio - 1) * spread / (spread + noise)
    gain = np.sum(seen[1:] * np.log(factors[:-1]) - due[1:] * (factors[:-1] - 1)) / dispersion
    return tuple((factors[-1] / factors[-1].mean()).tolist()) if gain > _HOUR_GAIN else ()


def _rounds_of_the_year(days_ns: Integers) -> int:
    """Return in how many years the least seen twelfth of the year has ten of the days."""
    months = days_ns // (YEAR_NS // 12)
    seen = np.flatnonzero(np.bincount(months - months[0]) >= 10)
    return int(np.bincount(seen % 12, minlength=12).min())


def _local_mean(counts: Floats, weights: Floats) -> Floats:
    """Return each day's weight times the rate of the 365 days nearest to it."""
    seen, due = (np.append(0.0, np.cumsum(values)) for values in (counts, weights))
    first = np.clip(np.arange(counts.size) - 182, 0, max(counts.size - 365, 0))
    last = np.minimum(first + 365, counts.size)
    return np.asarray(weights * (seen[last] - seen[first] + 0.1) / (due[last] - due[first]))


def _dispersion(counts: Floats, mean: Floats) -> float:
    """Return the likeliest α, where the variance is μ + α·μ²."""
    scores = log_score(counts, mean, _DISPERSIONS[:, None] * mean).sum(axis=1)
    return float(_DISPERSIONS[scores.argmax()])


def _gains(counts: Floats, mean: Floats, effect: Floats, dispersion: float) -> Floats:
    """Return the rise in each count's log score when its mean is multiplied by exp(effect)."""
    spread = np.log1p(dispersion * mean * np.exp(effect)) - np.log1p(dispersion * mean)
    return np.asarray(counts * effect - (counts + 1 / dispersion) * spread)


def _fit_season(noons_ns: Integers, counts: Floats, mean: Floats) -> tuple[float, ...]:
    """Return as many harmonics as forecast each year's months from the years before it."""
    if not _rounds_of_the_year(noons_ns):
        return ()
    # Months, since busy days come in runs and would each count as fresh evidence.
    months = (noons_ns - noons_ns[0]) // (YEAR_NS // 12)
    firsts = np.flatnonzero(np.diff(months, prepend=-1))
    years = np.unique(months[firsts] // 12, return_inverse=True)[1]
    if np.count_nonzero(later := years > 0) <= _MIN_TRIED_MONTHS:
        return ()
    middles_ns = noons_ns[(firsts + np.append(firsts[1:], months.size) - 1) // 2]
    counts, mean = np.add.reduceat(counts, firsts), np.add.reduceat(mean, firsts)
    design = np.column_stack([np.ones(years.size), annual_harmonics(middles_ns, 3)])
    fits, dispersion = _regress(design, counts, mean, years)
    effects = np.sum(fits[:, years[later] - 1] * design[later], axis=2)
    gains = _gains(counts[later], mean[later], effects, dispersion).sum(axis=1)
    order = int(np.argmax(np.append(0, gains) - _SEASON_GAIN * np.arange(gains.size + 1)))
    return tuple(fits[order - 1, -1, 1 : 2 * order + 1].tolist())


def _regress(design: Floats, counts: Floats, mean: Floats, years: Integers) -> tuple[Floats, float]:
    """Fit log μ = log mean + design by Fisher scoring, for each order and up to each year.

    Returns the coefficients by order, last year and column, and the dispersion of the whole.
    """
    orders, size = np.arange(1, _HARMONIC_PRIORS.size + 1), design.shape[1]
    precision = np.append(1.0, np.repeat(_HARMONIC_PRIORS, 2) ** -2)
    # A prior of no width holds the harmonics above each order at nothing.
    precision = np.where(np.arange(size) <= 2 * orders[:, None, None], precision, 1e12)
    ages = np.arange(years[-1] + 1)[:, None] - years
    used = (ages >= 0) * 0.5 ** (ages / _HALF_LIFE_YEARS)
    products = (design[:, :, None] * design[:, None, :]).reshape(years.size, -1)
    fits, dispersion = np.zeros((orders.size, used.shape[0], size)), 1.0
    for step in range(6):
        fitted = mean * np.exp(fits @ design.T)
        if step % 3 == 0:
            dispersion = _dispersion(counts, fitted[0, -1])
        weights = used / (1 + dispersion * fitted)
        information = ((weights * fitted) @ products).reshape(*fits.shape, size)
        information += precision[..., None] * np.eye(size)
        pull = (weights * (counts - fitted)) @ design - precision * fits
        fits += np.clip(np.linalg.solve(information, pull[..., None])[..., 0], -1, 1)
    return fits, dispersion


def _fit_weather(
    noons_ns: Integers, counts: Floats, mean: Floats, weather: Weather
) -> tuple[WeatherTerm, ...]:
    """Add the variable that gains most, for as long as one gains enough beyond those before it."""
    found = (_anomalies(name, series, noons_ns) for name, series in sorted(weather.items()))
    left = dict(each for each in found if each)
    some = slice(None, None, counts.size // 500 + 1)  # enough for one figure, and quicker
    dispersion, terms = _dispersion(counts[some], mean[some]), []
    while left:
        trials = {term: _try_weather(left[term], counts, mean, dispersion) for term in left}
        best = max(trials, key=trials.__getitem__)
        gain, lag_days, slope = trials[best]
        if gain < _WEATHER_GAIN:
            break
        terms.append(replace(best, lag_days=lag_days, slope=slope))
        mean = mean * np.exp(slope * left.pop(best)[lag_days])
    return tuple(terms)


def _anomalies(
    variable: str, series: Series, noons_ns: Integers
) -> tuple[WeatherTerm, Floats] | None:
    """Return a term with no effect yet, and its departures from normal by lag and day."""
    grid_ns = np.arange(noons_ns[0] - MAX_LAG_DAYS * DAY_NS, noons_ns[-1] + DAY_NS, DAY_NS)
    values = series.mean_between(grid_ns - DAY_NS, grid_ns)
    known = np.isfinite(values)
    if known.sum() < _MIN_WEATHER_DAYS or np.ptp(values[known]) < 1e-6:
        return None
    order = 2 if _rounds_of_the_year(grid_ns[known]) else 0
    basis = np.column_stack([np.ones(known.sum()), annual_harmonics(grid_ns[known], order)])
    normal = np.linalg.solve(basis.T @ basis, values[known] @ basis)
    departures = values[known] - basis @ normal
    lowest, highest = np.quantile(departures, [0.005, 0.995]).tolist()
    anomaly = np.zeros(grid_ns.size)
    anomaly[known] = np.clip(departures, lowest, highest)
    rows = (noons_ns - grid_ns[0]) // DAY_NS - np.arange(MAX_LAG_DAYS + 1)[:, None]
    return WeatherTerm(variable, 0, tuple(normal.tolist()), lowest, highest, 0.0), anomaly[rows]


def _try_weather(
    anomalies: Floats, counts: Floats, mean: Floats, dispersion: float
) -> tuple[float, int, float]:
    """Return a variable's gain, lag and slope. Each stretch takes both from those before it."""
    firsts = np.arange(0, counts.size, _WEATHER_STRETCH_DAYS)
    weights = 1 / (1 + dispersion * mean)
    pulls = np.add.reduceat(anomalies * (weights * (counts - mean)), firsts, axis=1)
    information = np.add.reduceat(anomalies**2 * (weights * mean), firsts, axis=1)
    # Weather and busy days both come in runs, which leaves fewer independent days.
    runs = max(float(pulls.var(axis=1).mean() / (information.mean() + 1e-12)), 1.0)
    pulls = pulls.cumsum(axis=1)
    prior = runs * np.mean(anomalies**2) / _WEATHER_PRIOR**2 + 1e-12
    slopes = pulls / (information.cumsum(axis=1) + prior)
    lags = (slopes * pulls).argmax(axis=0)
    days = np.arange(_WEATHER_STRETCH_DAYS, counts.size)
    before = days // _WEATHER_STRETCH_DAYS - 1
    effect = slopes[lags[before], before] * anomalies[lags[before], days]
    limit = np.log(MAX_WEATHER_FACTOR)
    gain = _gains(counts[days], mean[days], np.clip(effect, -limit, limit), dispersion).sum()
    return float(gain / runs), int(lags[-1]), float(slopes[lags[-1], -1])
