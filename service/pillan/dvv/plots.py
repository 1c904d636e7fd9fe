"""Figures of dv/v: the series with their errors, and a pair's daily-minus-mean matrix."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pillan.dvv.function_storage import read_functions
from pillan.dvv.measuring import method_of
from pillan.dvv.storage import Pair
from pillan.model.errors import InputError
from pillan.model.noise import NETWORK, Value
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, to_datetime
from pillan.science.noise.reference import levelled
from pillan.settings.project import Volcano

_MAX_PANELS = 12
_INK, _PALE, _FAINT = "#1f4e79", "#8fb3d4", "#9a9a9a"


def series_figure(title: str, values: Mapping[str, Sequence[Value]]) -> Figure:
    """Draw a panel for the network, and one for each of the pairs with most accepted days."""
    measured = {
        name: own
        for name, every in values.items()
        if (own := [each for each in every if each.dvv_percent is not None])
    }
    if not measured:
        raise InputError("There is no value of dv/v to plot.")
    best = sorted(measured, key=lambda n: (n != NETWORK, -sum(e.accepted for e in measured[n])))
    names = sorted(best[:_MAX_PANELS], key=lambda name: (name != NETWORK, name))
    heights = [2.6 if name in (NETWORK, names[0]) else 1.5 for name in names]
    figure = Figure(figsize=(10, 0.9 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(names), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for name, axes in zip(names, panels, strict=True):
        _draw_series(axes, measured[name])
        axes.set_title(name, loc="left", fontsize=10)
    days = [_day_number(own[end].day_ns) for own in measured.values() for end in (0, -1)]
    panels[-1].set_xlim(min(days) - 2, max(days) + 2)
    _show_dates(panels[-1])
    left_out = len(measured) - len(names)
    note = "Bars are two errors. Grey crosses are not accepted."
    figure.suptitle(f"{title}: velocity change", parse_math=False)
    figure.supxlabel(note + f" {left_out} more pairs are not shown." * (left_out > 0), fontsize=9)
    return figure


def _draw_series(axes: Axes, values: Sequence[Value]) -> None:
    days = np.array([_day_number(each.day_ns) for each in values])
    dvv, errors = np.array([(each.dvv_percent, each.error_percent) for each in values]).T
    accepted, size = np.array([each.accepted for each in values]), 4 if len(values) < 200 else 2
    axes.axhline(0, color=_FAINT, linewidth=0.6)
    low, high = (dvv + each * errors for each in (-2, 2))
    axes.vlines(days[accepted], low[accepted], high[accepted], color=_PALE, linewidth=0.8)
    axes.plot(days[accepted], dvv[accepted], "o", color=_INK, markersize=size)
    if accepted.any():
        axes.set_ylim(axes.get_ylim())  # a wild value that is not accepted must not set the scale
    axes.plot(days[~accepted], dvv[~accepted], "x", color=_FAINT, markersize=size + 1)
    axes.set_ylabel("dv/v (%)")


def matrix_figure(connection: Connection, volcano: Volcano, pair: Pair, span: Span) -> Figure:
    """Draw each full day's band-passed function less the mean of them all, which stands beside."""
    method = method_of(pair.name, volcano.settings.dvv)
    coda = method.coda
    rows = {
        each.day_ns: levelled(coda.filtered(each.samples, each.rate_hz), coda)[0].astype(np.float32)
        for each in read_functions(connection, pair.id, span)
        if not method.obstacle(each) and not method.is_short(each.coverage)
    }
    if not rows:
        raise InputError(f"{pair.name} has no full day that the band and lag window fit.")
    first_ns, mean = min(rows), np.mean(list(rows.values()), axis=0)
    matrix = np.full((len(mean), (max(rows) - first_ns) // DAY_NS + 1), np.nan, np.float32)
    for day_ns, row in rows.items():
        matrix[:, (day_ns - first_ns) // DAY_NS] = row - mean

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    beside, axes = figure.subplots(1, 2, sharey=True, width_ratios=(1, 7))
    start, limit = _day_number(first_ns), float(np.nanquantile(np.abs(matrix[coda.window]), 0.99))
    image = axes.imshow(
        matrix,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(start, start + matrix.shape[1], coda.lags_s[0], coda.lags_s[-1]),
        cmap="RdBu_r",
        clim=(-(limit or 1), limit or 1),
    )
    axes.set_facecolor("#d9d9d9")
    for lag_s in np.outer(coda.lag_s, (1, -1) if coda.two_sided else 1).ravel():
        axes.axhline(lag_s, color="black", linewidth=0.7, linestyle="--")
    shown = coda.lags_s >= (-math.inf if coda.two_sided else coda.lag_s[0] / 2)
    beside.plot(mean[shown], coda.lags_s[shown], color=_INK, linewidth=0.6)
    beside.set(ylabel="Lag (s)", xlabel="Mean", xticks=[], ylim=coda.lags_s[shown][[0, -1]])
    _show_dates(axes)
    figure.colorbar(image, label="Day less mean, over the RMS between the dashed lines")
    band = "{:g}–{:g} Hz".format(*coda.band_hz)
    figure.suptitle(f"{volcano.title}: {pair.name}, {band}", parse_math=False)
    return figure


def _day_number(day_ns: int) -> float:
    return float(date2num(to_datetime(day_ns)))


def _show_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
