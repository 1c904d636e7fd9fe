"""Whether the daily rate follows the weather, beyond the season that the two share.

r(lag) is the mean of rate(t) × weather(t − lag), both standardised, as at Llaima. Taking out the
season, and testing by circular shifts, are pillan's own.

>>> from pillan.science.rates.series import Series
>>> days_ns, rain = DAY_NS * np.arange(200), np.random.default_rng(0).random(200)
>>> [found] = correlate_daily(days_ns, np.roll(rain, 3), {"rain": Series(days_ns, rain)}, 5)
>>> found.lag_days, found.significant
(3, True)
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.science.rates.seasons import YEAR_DAYS, annual_harmonics
from pillan.science.rates.series import Weather

SIGNIFICANCE = 0.05

_LEAST_DAYS = 14
_HARMONICS = 4
_SHUFFLES_AT_ONCE = 250


class Correlation(NamedTuple):
    variable: str
    days: int
    """Days with both weather and at least half exposure."""
    correlation: float | None = None
    """Beyond season and trend, at the lag where it is strongest."""
    correlation_low: float | None = None
    correlation_high: float | None = None
    lag_days: int | None = None
    """By how much the rate follows the weather."""
    p_value: float | None = None
    """The share of circular shifts that do as well at any lag."""
    significant: bool = False
    seasonal_correlation: float | None = None
    """Of the two annual cycles, given a year of data. It is no evidence of a cause."""
    raw_correlation: float | None = None
    """Of the series as they are, at the lag where that is strongest."""
    shuffle_limit: float | None = None
    """The strongest raw correlation with shuffled weather, as at Llaima."""
    reason: str | None = None
    """Why a figure is missing."""


def correlate(
    times_ns: Integers,
    exposed: Coverage,
    weather: Weather,
    *,
    apart: Coverage | None = None,
    max_lag_days: int = 10,
    shuffles: int = 5000,
) -> list[Correlation]:
    """Correlate the daily rate of the sorted `times_ns` with each variable's daily mean.

    Shuffling destroys the season and the persistence of weather, so any two seasonal series
    pass that test. Circular shifts of the deseasonalised series keep both. `apart` is time
    that was counted in another way, and is scaled to its own mean.
    """
    if not exposed:
        return [Correlation(name, 0, reason="no time is covered") for name in weather]
    edges_ns = bin_edges(exposed.extent, DAY_NS)
    starts_ns, ends_ns = edges_ns[:-1], edges_ns[1:]
    shares = exposed.share(starts_ns, ends_ns)
    counts = np.diff(np.searchsorted(times_ns[exposed.contains(times_ns)], edges_ns))
    rate = counts / np.where(shares >= 0.5, shares, np.nan)
    eras = (apart or Coverage()).share(starts_ns, ends_ns) >= 0.5
    for era in np.unique(eras[rate > 0]):
        rate[eras == era] /= np.nanmean(rate[eras == era])
    return [
        _correlate(
            name, starts_ns, rate, series.mean_between(starts_ns, ends_ns), max_lag_days, shuffles
        )
        for name, series in weather.items()
    ]


def correlate_daily(
    days_ns: Integers, daily: Floats, weather: Weather, max_lag_days: int
) -> list[Correlation]:
    """Do the same for a measured series, given for consecutive days with NaN for missing ones."""
    means = {name: each.mean_between(days_ns, days_ns + DAY_NS) for name, each in weather.items()}
    return [
        _correlate(name, days_ns, daily, values, max_lag_days, 0, is_count=False)
        for name, values in means.items()
    ]


def _correlate(
    variable: str,
    days_ns: Integers,
    rate: Floats,
    values: Floats,
    max_lag: int,
    shuffles: int,
    *,
    is_count: bool = True,
) -> Correlation:
    both = np.isfinite(rate) & np.isfinite(values)
    if (days := int(both.sum())) < _LEAST_DAYS:
        return Correlation(variable, days, reason=f"under {_LEAST_DAYS} days have both series")
    if np.ptp(rate[both]) < 1e-9 or np.ptp(values[both]) < 1e-9:
        return Correlation(variable, days, reason="one of the series does not vary")
    shared = slice(both.argmax(), both.size - both[::-1].argmax())
    days_ns, rate, values, both = days_ns[shared], rate[shared], values[shared], both[shared]
    # Twenty separate sets of lags must fit beside the true one for a p-value to reach 0.05.
    lags = max(min(max_lag + 1, (days + 1) // 21), 1)

    # The root steadies the variance of counts, and the cap keeps one swarm from deciding.
    root = rate
    if is_count:
        root = np.sqrt(np.minimum(rate, np.quantile(rate[both & (rate > 0)], 0.98)))
    rate_rest, rate_season = _beyond_season(days_ns, root, both)
    rest, season = _beyond_season(days_ns, values, both)
    shifted = _circular(rate_rest, rest, both)
    lag = int(np.abs(shifted[:lags]).argmax())
    runs = np.lib.stride_tricks.sliding_window_view(np.append(shifted, shifted[: lags - 1]), lags)
    best = np.abs(runs).max(axis=1)
    # Shifts whose lags overlap the true ones would only see the same effect again.
    others = best[lags : best.size - lags + 1]
    p_value = (lags + np.sum(others >= best[0] - 1e-12)) / (lags + others.size)
    margin = 1.96 * float(np.sqrt(np.mean(shifted[lags:] ** 2)))

    raw_rate, raw = (_standard(series, both) for series in (rate, values))
    raw_by_lag = _circular(raw_rate, raw, both)[:lags]
    seasonal = None
    if rate_season is not None and season is not None:
        seasonal = float(_standard(rate_season, both) @ _standard(season, both) / days)
    return Correlation(
        variable,
        days,
        correlation=float(shifted[lag]),
        correlation_low=max(float(shifted[lag]) - margin, -1.0),
        correlation_high=min(float(shifted[lag]) + margin, 1.0),
        lag_days=lag,
        p_value=float(p_value),
        significant=bool(p_value <= SIGNIFICANCE),
        seasonal_correlation=seasonal,
        raw_correlation=float(raw_by_lag[np.abs(raw_by_lag).argmax()]),
        shuffle_limit=_shuffle_limit(raw_rate, raw, both, lags, shuffles),
        reason=None if seasonal is not None else "under a year of data, so no annual cycle",
    )


def _beyond_season(days_ns: Integers, values: Floats, known: Flags) -> tuple[Floats, Floats | None]:
    """Return the standardised rest after season and trend, and the annual cycle if there is one."""
    years = days_ns.size / YEAR_DAYS
    waves = annual_harmonics(days_ns, _HARMONICS if years >= 0.99 else 0)
    # In part of a year, a polynomial as supple as those harmonics stands for the season.
    degree = min(round(years), 8) if waves.size else 1 + round(2 * _HARMONICS * years)
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, days_ns.size), degree)
    basis = np.hstack([waves, trend])
    fit = np.linalg.lstsq(basis[known], values[known])[0]
    rest = _standard(values - basis @ fit, known)
    if not waves.size:
        return rest, None
    # Two series that both vary most in one season would otherwise agree best unshifted.
    spread = np.hstack([waves[:, :4], trend[:, :1]])
    size = spread @ np.linalg.lstsq(spread[known], np.abs(rest[known]))[0]
    rest /= np.maximum(size, 0.25 * np.abs(rest[known]).mean() + 1e-12)
    return _standard(rest, known), waves @ fit[: waves.shape[1]]


def _standard(values: Floats, known: Flags) -> Floats:
    """Return the values with zero mean and unit variance, and zero where they are not known."""
    return np.where(known, (values - values[known].mean()) / max(values[known].std(), 1e-9), 0.0)


def _circular(rate: Floats, values: Floats, known: Flags) -> Floats:
    """Return the correlation at every circular lag, scaled so that gaps favour no lag."""

    def products(later: Floats, earlier: Floats) -> Floats:
        return np.asarray(fft.irfft(fft.rfft(later) * fft.rfft(earlier).conj(), known.size))

    ones = known.astype(np.float64)
    pairs = np.maximum(products(ones, ones), 1)
    return np.asarray(products(rate, values) / np.sqrt(pairs * known.sum()))


def _shuffle_limit(
    rate: Floats, values: Floats, known: Flags, lags: int, shuffles: int
) -> float | None:
    if not shuffles:
        return None
    random, limit = np.random.default_rng(0), 0.0
    lagged = np.column_stack([np.roll(rate, -lag)[known] for lag in range(lags)])
    for done in range(0, shuffles, _SHUFFLES_AT_ONCE):
        copies = np.tile(values[known], (min(_SHUFFLES_AT_ONCE, shuffles - done), 1))
        limit = max(limit, float(np.abs(random.permuted(copies, axis=1) @ lagged).max()))
    return limit / int(known.sum())
