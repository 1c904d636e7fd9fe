"""Figures of a calibration: the site factors, and the magnitude line with its misfits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from pillan.magnitudes.calibrating import Calibration
from pillan.magnitudes.storage import Scale
from pillan.model.channel import station_of
from pillan.science.magnitude.scale import network_mean

_INK, _PALE, _FAINT, _ACCENT = "#1f4e79", "#8fb3d4", "#9a9a9a", "#c0562a"


def sites_figure(title: str, found: Calibration) -> Figure:
    count, coda = len(found.channels), found.coda
    figure = Figure(figsize=(max(7, 2 + 0.4 * count), 4.8), layout="constrained")
    axes, places = figure.subplots(), np.arange(count)
    spread = np.linspace(-0.25, 0.25, len(coda.ratios))[:, None]
    axes.axhline(1, color=_FAINT, linewidth=0.8)
    if np.isfinite(coda.factor).any():
        axes.scatter(places + spread, coda.ratios, 9, _PALE, label="One earthquake's coda")
        bars = np.abs(coda.factor * 10 ** np.outer([-2, 2], coda.error) - coda.factor)
        label = "Median, with 2 standard errors"
        axes.errorbar(places, coda.factor, bars, fmt="o", ms=4, color=_INK, capsize=4, label=label)
    for by, marker, label in (("direct", "s", "From direct waves"), ("settings", "D", "Settings")):
        own = {found.channels.index(k): e.factor for k, e in found.sites.items() if e.by == by}
        if own:
            axes.plot(list(own), list(own.values()), marker, mfc="none", c=_ACCENT, label=label)
    axes.set_xticks(places, found.channels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set(xlim=(-0.6, count - 0.4), yscale="log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 0.45), max(high, 2.2))
    axes.set_ylabel(f"Amplitude over that of {station_of(found.reference)}")
    _plain_numbers(axes)
    axes.set_title(f"{title}: site factors", loc="left", parse_math=False)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def scale_figure(title: str, found: Calibration, scale: Scale) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    fit, misfit = figure.subplots(1, 2)
    line, sizes, used = scale.line, found.magnitudes, found.is_used
    middles = np.array([network_mean(row[np.isfinite(row)]).value for row in found.log_sources])
    each_size = np.broadcast_to(sizes[:, None], found.log_sources.shape)
    fit.scatter(each_size, found.log_sources, 6, _PALE, label="One station")
    fit.scatter(sizes[used], middles[used], 22, _INK, label="Mean of the stations")
    if not used.all():
        fit.scatter(
            sizes[~used], middles[~used], 30, _ACCENT, marker="x", label="Outlier, not used"
        )
    ends = np.array([sizes.min() - 0.2, sizes.max() + 0.2])
    label = f"{line.slope:.2f} M {line.intercept:+.2f}".replace("+", "+ ").replace("-", "− ")
    fit.plot(ends, line.intercept + line.slope * ends, color=_INK, linewidth=1, label=label)
    fit.set(xlabel="Catalogue magnitude", ylabel=f"log₁₀ source amplitude ({scale.law.unit} × km)")
    fit.legend(frameon=False)
    apart = (found.log_sources - line.intercept) / line.slope - each_size
    middle_apart = (middles - line.intercept) / line.slope - sizes
    misfit.axhline(0, color=_FAINT, linewidth=0.8)
    misfit.scatter(found.distances_km, apart, 6, _PALE)
    middle_km = np.nanmedian(found.distances_km, axis=1)
    misfit.scatter(middle_km[used], middle_apart[used], 22, _INK)
    misfit.set(xlabel="Distance (km)", ylabel="Amplitude magnitude minus the catalogue's")
    misfit.set_title(f"A trend would mean that Q = {scale.law.q:g} does not fit", fontsize=10)
    figure.suptitle(f"{title}: magnitude scale", x=0.01, ha="left", parse_math=False)
    return figure


def _plain_numbers(axes: Axes) -> None:
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
