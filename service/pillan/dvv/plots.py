"""Figures of dv/v: the series with their errors, and a pair's daily-minus-mean matrix."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pillan.dvv.current import Say, current_values, one_pair
from pillan.dvv.function_storage import read_functions
from pillan.dvv.measuring import method_of
from pillan.dvv.storage import Pair
from pillan.model.errors import InputError
from pillan.model.noise import NETWORK, Value
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.plots import figures, time_axis
from pillan.plots.colours import FAINT, INK, PALE, UNRECORDED
from pillan.queries.selection import Selection
from pillan.science.noise.reference import levelled
from pillan.settings.project import Volcano

_MAX_PANELS = 12


def dvv_figure(
    connection: Connection, selection: Selection, pair: str | None, matrix: bool, say: Say
) -> Figure:
    volcano = selection.only_volcano
    if matrix:
        own = one_pair(connection, selection, pair)
        return matrix_figure(connection, volcano, own, selection.span)
    return series_figure(volcano.title, current_values(connection, selection, pair, say))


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
    days_ns = [own[end].day_ns for own in measured.values() for end in (0, -1)]
    span = Span(min(days_ns) - 2 * DAY_NS, max(days_ns) + 2 * DAY_NS)
    heights_in = [2 if name in (NETWORK, names[0]) else 1.1 for name in names]
    figure, panels = time_axis.time_panels(heights_in, span)
    for name, axes in zip(names, panels, strict=True):
        _draw_series(axes, measured[name])
        figures.panel_title(axes, name)
    figures.add_key(figure, *panels, below=True)
    left_out = f", without {len(measured) - len(names)} more pairs" * (len(measured) > len(names))
    return figures.finished(figure, f"{title}: velocity change{left_out}")


def _draw_series(axes: Axes, values: Sequence[Value]) -> None:
    days = time_axis.days([each.day_ns for each in values])
    dvv, errors = np.array([(each.dvv_percent, each.error_percent) for each in values]).T
    accepted, size = np.array([each.accepted for each in values]), 3 if len(values) < 200 else 1.5
    axes.axhline(0, color=FAINT, linewidth=0.6)
    low, high = (dvv + each * errors for each in (-2, 2))
    axes.vlines(
        days[accepted], low[accepted], high[accepted], color=PALE, lw=0.7, label="Two errors"
    )
    axes.plot(days[accepted], dvv[accepted], "o", color=INK, markersize=size, label="Accepted")
    if accepted.any():
        axes.set_ylim(axes.get_ylim())  # a wild value that is not accepted must not set the scale
    axes.plot(days[~accepted], dvv[~accepted], "x", c=FAINT, ms=size + 1, label="Not accepted")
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

    figure = figures.new_figure(4.7)
    beside, axes = figures.new_panels(figure, 1, 2, sharey=True, width_ratios=(1, 7))
    start, limit = first_ns / DAY_NS, float(np.nanquantile(np.abs(matrix[coda.window]), 0.99))
    image = axes.imshow(
        matrix,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(start, start + matrix.shape[1], coda.lags_s[0], coda.lags_s[-1]),
        cmap="RdBu_r",
        clim=(-(limit or 1), limit or 1),
    )
    axes.set_facecolor(UNRECORDED)
    for lag_s in np.outer(coda.lag_s, (1, -1) if coda.two_sided else 1).ravel():
        axes.axhline(lag_s, color="black", linewidth=0.7, linestyle="--")
    shown = coda.lags_s >= (-math.inf if coda.two_sided else coda.lag_s[0] / 2)
    beside.plot(mean[shown], coda.lags_s[shown], color=INK, linewidth=0.6)
    beside.set(ylabel="Lag (s)", xlabel="Mean", xticks=[], ylim=coda.lags_s[shown][[0, -1]])
    time_axis.share_times([axes], Span(first_ns, max(rows) + DAY_NS), max_ticks=7)
    figures.add_colour_bar(figure, image, "Day less mean, over the RMS between the dashed lines")
    band = "{:g}–{:g} Hz".format(*coda.band_hz)
    return figures.finished(figure, f"{volcano.title}: {pair.name}, {band}")
