"""Figures of a calibration: the site factors, and the magnitude line with its misfits."""

import numpy as np
from matplotlib.figure import Figure

from pillan.magnitudes.calibrating import Calibration
from pillan.magnitudes.storage import Scale
from pillan.model.channel import station_of
from pillan.plots import figures
from pillan.plots.colours import FAINT, INK, PALE, VERMILION
from pillan.science.magnitude.scale import network_mean
from pillan.settings.project import Volcano


def calibration_figures(volcano: Volcano, found: Calibration) -> dict[str, Figure]:
    """Return figures by file name."""
    figures = {f"{volcano.id}-site-factors": sites_figure(volcano.title, found)}
    if found.scale:
        figures[f"{volcano.id}-magnitude-scale"] = scale_figure(volcano.title, found, found.scale)
    return figures


def sites_figure(title: str, found: Calibration) -> Figure:
    count, coda = len(found.channels), found.coda
    figure = figures.new_figure(3.8, max(figures.WIDTH_IN, 1.5 + 0.25 * count))
    [axes], places = figures.new_panels(figure), np.arange(count)
    spread = np.linspace(-0.25, 0.25, len(coda.ratios))[:, None]
    axes.axhline(1, color=FAINT, linewidth=0.8)
    if np.isfinite(coda.factor).any():
        axes.scatter(places + spread, coda.ratios, 9, PALE, label="One earthquake's coda")
        bars = np.abs(coda.factor * 10 ** np.outer([-2, 2], coda.error) - coda.factor)
        label = "Median, with 2 standard errors"
        axes.errorbar(places, coda.factor, bars, fmt="o", ms=4, color=INK, capsize=4, label=label)
    for by, marker, label in (("direct", "s", "From direct waves"), ("settings", "D", "Settings")):
        own = {found.channels.index(k): e.factor for k, e in found.sites.items() if e.by == by}
        if own:
            axes.plot(list(own), list(own.values()), marker, mfc="none", c=VERMILION, label=label)
    axes.set_xticks(places, found.channels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set(xlim=(-0.6, count - 0.4), yscale="log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 0.45), max(high, 2.2))
    axes.set_ylabel(f"Amplitude over that of {station_of(found.reference)}")
    figures.logarithmic(axes.yaxis)
    figures.add_key(figure, axes, below=True)
    return figures.finished(figure, f"{title}: site factors")


def scale_figure(title: str, found: Calibration, scale: Scale) -> Figure:
    figure = figures.new_figure(3.4)
    fit, misfit = figures.new_panels(figure, 1, 2)
    line, sizes, used = scale.line, found.magnitudes, found.is_used
    middles = np.array([network_mean(row[np.isfinite(row)]).value for row in found.log_sources])
    each_size = np.broadcast_to(sizes[:, None], found.log_sources.shape)
    fit.scatter(each_size, found.log_sources, 4, PALE, label="One station")
    fit.scatter(sizes[used], middles[used], 12, INK, label="Mean of the stations")
    if not used.all():
        fit.scatter(
            sizes[~used], middles[~used], 30, VERMILION, marker="x", label="Outlier, not used"
        )
    ends = np.array([sizes.min() - 0.2, sizes.max() + 0.2])
    label = f"{line.slope:.2f} M {line.intercept:+.2f}".replace("+", "+ ").replace("-", "− ")
    fit.plot(ends, line.intercept + line.slope * ends, color=INK, linewidth=1, label=label)
    fit.set(xlabel="Catalogue magnitude", ylabel=f"log₁₀ source amplitude ({scale.law.unit} × km)")
    figures.panel_key(fit, inside="upper left")
    apart = (found.log_sources - line.intercept) / line.slope - each_size
    middle_apart = (middles - line.intercept) / line.slope - sizes
    misfit.axhline(0, color=FAINT, linewidth=0.8)
    misfit.scatter(found.distances_km, apart, 4, PALE)
    middle_km = np.nanmedian(found.distances_km, axis=1)
    misfit.scatter(middle_km[used], middle_apart[used], 12, INK)
    misfit.set(xlabel="Distance (km)", ylabel="Amplitude magnitude minus the catalogue's")
    figures.panel_title(misfit, f"A trend would mean that Q = {scale.law.q:g} does not fit")
    return figures.finished(figure, f"{title}: magnitude scale")
