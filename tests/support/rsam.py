"""Histories that hold RSAM alone, judged in memory as `pillan import amplitudes` judges them."""

import csv
import gzip
from functools import cache

import numpy as np

from pillan.alerts.history import History
from pillan.alerts.measures import Tremor, TremorMinute
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.science.amplitude.baseline import Periods
from pillan.science.amplitude.network import Network
from pillan.science.amplitude.series import Grid, Limits, Steps, judge_series
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.monitoring import TremorSettings
from tests.support.needs import shared

DOME_COLLAPSE_NS = parse_time("2003-07-13T03:34")


def rsam_history(series, step_ns, unrest=(), settings=None):
    """`series` gives the starts of the steps and their values, by station."""
    settings, channels, grid = settings or TremorSettings(), sorted(series), Grid(step_ns)
    times_ns, values = (np.concatenate([series[key][k] for key in channels]) for k in (0, 1))
    columns = np.repeat(range(len(channels)), [len(series[key][0]) for key in channels])
    live = values > 0
    periods = list(
        judge_series(
            Network(channels, [each == settings.arrestor for each in channels]),
            Steps.of(grid, times_ns[live], columns[live], values[live], len(channels)),
            int(times_ns.min()),
            Periods.from_rows([], channels),
            Limits(settings.ratio, 3, settings.min_minutes, settings.arrestor_ratio),
            Coverage(unrest),
        )
    )
    raised = [TremorMinute(**step._asdict()) for each in periods for step in each.raised]
    known = [each for each in periods if each.summary.ratio or each.summary.raised]
    recorded = Coverage(np.array([each.span for each in known], dtype=np.int64) + step_ns)
    own = Tremor(raised, settings, 3, recorded, step_ns, is_imported=True)
    hourly = [each for each in known if each.summary.ratio and step_ns <= HOUR_NS]
    amplitude = Series([e.span.end_ns - 1 for e in hourly], [e.summary.ratio for e in hourly])
    return History(amplitude=amplitude, tremor=Tremor(imported=(own,)), unrest=list(unrest))


def ruapehu_unrest():
    """Return the periods at level 2 that the RSAM covers."""
    with shared("histories/ruapehu/VAL_Ruapehu.csv").open() as file:
        rows = [row for row in csv.reader(file) if row[2] == "2" and row[0] > "2008"]
    return [Span(parse_time(row[0]), parse_time(row[1])) for row in rows]


def ruapehu(*, knows_unrest=True):
    """Daily RSAM at one station, 2008 to 2024."""
    with shared("histories/ruapehu/ruapehu_rsam.csv").open() as file:
        days, values = zip(*(row for row in list(csv.reader(file))[1:] if row[1]), strict=True)
    series = np.array(days, "M8[ns]").astype(np.int64), np.array(values, float)
    return rsam_history({"unnamed": series}, DAY_NS, ruapehu_unrest() if knows_unrest else ())


def montserrat_rsam(column="mean"):
    """RSAM by the minute at 8 stations, 9 to 15 July 2003."""
    return rsam_history(_montserrat_series(column), MINUTE_NS)


@cache
def _montserrat_series(column):
    series = {}
    for path in sorted(shared("histories/montserrat-rsam-2003").iterdir()):
        with gzip.open(path, "rt") as file:
            place = next(file).split(",").index(column)
            times_s, values = np.loadtxt(file, delimiter=",", usecols=(0, place), unpack=True)
        # A dead station's filter leaves rounding errors.
        values[values < 1e-6] = 0
        series[path.name.split("_")[1]] = times_s.astype(np.int64) * SECOND_NS, values
    return series
