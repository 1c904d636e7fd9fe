"""Score the daily `expected` of `pillan rates` on the real histories, against trailing means.

The score is the mean negative-binomial log probability of a day's count: higher is better. A
trailing mean ends either the day before, as the forecast does, or 30 days before, as the normal
does. All are given one scatter, in two ways: that which suits the trailing mean best
(`margin`, the forecast's least lead over the six), and each its own best (`scores`). `ratio` is
no speed here: it is exp of the least margin, the factor on a day's probability.

Rainier and Baker are scored again with the weather at Paradise, on Rainier.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pillan.alerts.history import History
from pillan.alerts.rate_table import correlations_of, rates_of
from pillan.formats.weather.reader import read_weather
from pillan.model.arrays import Floats
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.science.rates.expected import LEFT_OUT_NS
from pillan.science.rates.negative_binomial import log_score
from pillan.science.rates.table import RateRow
from pillan.science.rates.weather_series import Readings, splice
from pillan.weather.storage import MAIN_VALUES
from tests.support import real_histories as real
from tests.support.needs import shared

HISTORIES: dict[str, Callable[[], History]] = {
    "St Helens": real.st_helens,
    "Vesuvius": real.vesuvius,
    "Baker repeaters": lambda: real.repeaters("baker"),
    "St Helens repeaters": lambda: real.repeaters("sthelens"),
    "Rainier repeaters": lambda: real.repeaters("rainier"),
    "La Palma": real.la_palma,
    "Redoubt": real.redoubt,
    "Campi Flegrei": real.flegrei,
    "Piton": real.piton,
    "Montserrat": real.montserrat,
    "Baker LPs": real.baker_lps,
}
QUIET = Coverage(
    [real.between("1996-01-01", "2004-09-23"), real.between("2009-06-01", "2023-01-01")]
)
WINDOWS_DAYS, LAGS_DAYS = (30, 90, 365), (0, LEFT_OUT_NS // DAY_NS)
CLUSTERINGS, DRIFTS = np.meshgrid(np.geomspace(0.01, 100, 9), np.geomspace(0.01, 30, 12))


def daily_rows(history: History) -> list[RateRow]:
    return rates_of(history, history.events.times_ns, bin_edges(history.exposed.extent, DAY_NS))


def trailing_mean(counts: Floats, exposure: Floats, days: int, lag_days: int) -> Floats:
    """Half an event is added, or an empty window would score minus infinity."""
    seen, elapsed = (np.append(0, np.cumsum(each)) for each in (counts, exposure))
    last = np.arange(counts.size)
    last = np.maximum(last - lag_days, (last + 1) // 2)  # as the normal does in a short history
    first = np.maximum(last - days, 0)
    return exposure * (seen[last] - seen[first] + 0.5) / (elapsed[last] - elapsed[first])


def scores_by_scatter(counts: Floats, mean: Floats) -> Floats:
    pairs = zip(CLUSTERINGS.flat, DRIFTS.flat, strict=True)
    return np.array([log_score(counts, mean, c + d * mean).mean() for c, d in pairs])


def score(rows: list[RateRow], within: Coverage | None = None) -> dict:
    table = np.array([row for row in rows if row.exposure], dtype=np.float64)
    starts_ns, _, counts, exposure, expected, low, high, normal, normal_low, normal_high = table.T
    known = np.isfinite(expected) & (within.contains(starts_ns) if within else True)
    with np.errstate(divide="ignore"):  # the first day has no past
        means = {
            f"{days} d, lag {lag}": trailing_mean(counts, exposure, days, lag)
            for lag in LAGS_DAYS
            for days in WINDOWS_DAYS
        }
    forecasts = {"expected": expected, "normal": normal} | means
    scores = {name: scores_by_scatter(counts[known], f[known]) for name, f in forecasts.items()}
    leads = (scores["expected"][scores[name].argmax()] - scores[name].max() for name in means)
    return {
        "days": int(known.sum()),
        "margin": round(float(min(leads)), 4),
        "in_range": round(float(np.mean(((low <= counts) & (counts <= high))[known])), 3),
        "in_normal_range": round(
            float(np.mean(((normal_low <= counts) & (counts <= normal_high))[known])), 3
        ),
        "scores": {name: round(float(each.max()), 3) for name, each in scores.items()},
    }


def july_over_january(rows: list[RateRow], figure: str) -> dict[str, float]:
    months = np.array([row.start_ns for row in rows], "datetime64[ns]").astype("datetime64[M]")
    values = np.array([getattr(row, figure) for row in rows], dtype=np.float64)
    return {
        str(january)[:4]: round(float(values[months == january + 6].sum() / total), 1)
        for january in np.arange(np.datetime64("2016-01"), months[-1] - 6, 12)
        if (total := values[months == january].sum())
    }


def paradise() -> Readings:
    files = (shared(f"histories/weather/{name}.csv") for name in ("paradise-daily", "679_WA_SNTL"))
    records = read_weather(files).records
    return Readings(
        np.array([each.start_ns for each in records]),
        np.array([each.end_ns for each in records]),
        *(np.array([getattr(each, name) for each in records], float) for name in MAIN_VALUES),
    )


def with_weather(history: History, readings: Readings) -> dict:
    plain, rows = daily_rows(history), daily_rows(replace(history, weather=splice([readings])))
    centred = replace(history, weather=splice([readings], centred=True))
    return {
        "days_with_a_term": sum(a.normal != b.normal for a, b in zip(plain, rows, strict=True)),
        "scores": {name: score(rows)["scores"][name] for name in ("expected", "normal")},
        "correlation, lag, p": {
            each.variable: (round(each.correlation, 2), each.lag_days, round(each.p_value, 2))
            for each in correlations_of(centred, history.events.times_ns)
        },
    }


def run() -> dict:
    found = {}
    for name, load in HISTORIES.items():
        history = load()
        started = time.process_time()
        rows = daily_rows(history)
        found[name] = {"listing_s": round(time.process_time() - started, 1)} | score(rows)
        if name == "St Helens":
            found["St Helens, quiet"] = score(rows, QUIET)
            print("St Helens, quiet", found["St Helens, quiet"])
        print(name, found[name], flush=True)
    readings = paradise()
    for name in ("Rainier repeaters", "Baker repeaters", "Baker LPs"):
        print(name, "with weather", with_weather(HISTORIES[name](), readings), flush=True)
    baker = daily_rows(real.baker_lps())
    return {
        "ratio": round(float(np.exp(min(each["margin"] for each in found.values()))), 4),
        "least_in_range": min(each["in_range"] for each in found.values()),
        "baker_july_over_january": {f: july_over_january(baker, f) for f in ("expected", "normal")},
    }
