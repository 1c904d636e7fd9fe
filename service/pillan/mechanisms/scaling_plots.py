"""Figures of scaling laws, each with its 95 % interval."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pillan.mechanisms.queries import ScalingRow
from pillan.model.arrays import Floats
from pillan.plots import figures
from pillan.plots.colours import FAINT, INK, PALE, VERMILION
from pillan.science.source.corners import source_spectrum
from pillan.science.source.scaling import Scaling
from pillan.science.source.sizes import SizeLaw
from pillan.settings.project import Volcano

_SHOWN_SPECTRA = 6


def scaling_figures(volcano: Volcano, row: ScalingRow, found: Scaling) -> dict[str, Figure]:
    """Return figures by file name."""
    classes = (row["classes"] or "").replace(",", " and ")
    subject = f"family {row['family']}" if row["family"] else f"{classes} events"
    stem = "-".join([volcano.id, *subject.split()])
    title = f"{volcano.title}, {subject} at {row['channel']}"
    by_name = {f"{stem}-sizes": figures.finished(sizes_figure(found, row["unit"]), title)}
    if found.corners:
        figure = corners_figure(found, row["unit"])
        by_name[f"{stem}-corners"] = figures.finished(figure, f"{title}: supports {found.supports}")
    return by_name


def sizes_figure(found: Scaling, unit: str) -> Figure:
    count = 2 if found.by_magnitude else 1
    figure = figures.new_figure(3.4, figures.WIDTH_IN if count == 2 else 4.5)
    axes, *others = figures.new_panels(figure, 1, count)
    ordered = sorted(found.measurements, key=lambda each: each.peak)
    peaks, numbers = np.array([each.peak for each in ordered]), np.arange(len(ordered), 0, -1)
    clipped = np.array([each.is_clipped for each in ordered])
    axes.loglog(peaks[~clipped], numbers[~clipped], ".", ms=4, c=INK, label="Events")
    if clipped.any():
        label = "Clipped: at least this large"
        axes.plot(peaks[clipped], numbers[clipped], ">", ms=4, c=FAINT, label=label)
    if law := found.by_amplitude:
        ends = np.array([law.least, np.log10(peaks[-1])])
        _draw_size_law(axes, law, "m", ends, 10**ends)
    axes.set_xlabel(f"Peak velocity ({unit})")
    figures.logarithmic(axes.xaxis)
    if law := found.by_magnitude:
        rising = np.sort(found.magnitudes)
        others[0].semilogy(rising, np.arange(len(rising), 0, -1), ".", ms=4, c=INK, label="Events")
        ends = np.array([law.least, rising[-1]])
        _draw_size_law(others[0], law, "b", ends, ends)
        others[0].set_xlabel("Magnitude")
    for each in (axes, *others):
        each.set(ylabel="Events of this size or more", ylim=(0.6, None))
        figures.logarithmic(each.yaxis)
        figures.panel_key(each, inside="lower left")
    return figures.finished(figure)


def corners_figure(found: Scaling, unit: str) -> Figure:
    figure = figures.new_figure(4.1)
    spectra, axes = figures.new_panels(figure, 1, 2)
    unit = "m·s" if unit == "m/s" else "counts·s²"
    ordered = sorted(found.corners, key=lambda each: each.plateau)
    levels = np.log([each.plateau for each in ordered])
    for place in np.unique(
        np.searchsorted(levels, np.linspace(levels[0], levels[-1], _SHOWN_SPECTRA))
    ):
        own = ordered[place]
        hz, fit = (
            own.frequencies_hz,
            own.plateau * source_spectrum(own.frequencies_hz, own.corner_hz),
        )
        spectra.loglog(hz, own.spectrum, c=PALE, lw=0.8, label="Near the noise")
        spectra.plot(
            hz, np.where(own.is_clear, own.spectrum, np.nan), c=INK, lw=1, label="Spectrum"
        )
        spectra.plot(hz, fit, "--", c=VERMILION, lw=0.8, label="Fit")
        spectra.plot(
            own.corner_hz, own.plateau / np.sqrt(2), "o", ms=3, c=VERMILION, label="Corner"
        )
    figures.panel_key(spectra, inside="lower left")
    spectra.set(xlabel="Frequency (Hz)", ylabel=f"Displacement spectrum ({unit})")
    x, y = np.log10([each[:2] for each in ordered]).T
    axes.loglog(10**x, 10**y, ".", ms=4, c=INK, label="Events")
    if law := found.law:
        # Drawn as corner against plateau, which holds for an upright line too.
        rises = np.linspace(y[0], y[-1], 200) - np.median(y)
        plateaus = 10 ** (np.median(y) + rises)

        def corners_hz(exponent: float) -> Floats:
            return np.asarray(
                10 ** (np.median(x - exponent * (y - np.median(y))) + exponent * rises)
            )

        is_bounded = bool(np.isfinite(law.slope).all())
        if is_bounded:
            label, exponents = f"Mean slope {law.slope}", 1 / np.array(law.slope)
            for name, each, style in (("Direct", law.direct, ":"), ("Inverse", law.inverse, "--")):
                axes.plot(
                    corners_hz(1 / each.value), plateaus, style, c=VERMILION, label=f"{name} {each}"
                )
        else:
            label, exponents = f"Corner on plateau {law.exponent}", np.array(law.exponent)
        middle, lower, upper = map(corners_hz, exponents)
        axes.plot(middle, plateaus, c=VERMILION, label=label)
        axes.fill_betweenx(plateaus, lower, upper, color=VERMILION, alpha=0.15, lw=0)
        axes.plot(corners_hz(-1 / 3), plateaus, c=FAINT, lw=1, label="Slope −3")
    axes.set(xlim=(10 ** x.min() / 1.8, 1.8 * 10 ** x.max()))
    axes.set(xlabel="Corner frequency (Hz)", ylabel=f"Plateau ({unit})")
    for axis in (spectra.xaxis, spectra.yaxis, axes.xaxis, axes.yaxis):
        figures.logarithmic(axis)
    figures.add_key(figure, axes, columns=3, below=True)
    return figures.finished(figure)


def _draw_size_law(axes: Axes, law: SizeLaw, name: str, ends: Floats, at: Floats) -> None:
    middle, upper, lower = (law.events * 10 ** (-each * (ends - law.least)) for each in law.slope)
    axes.plot(at, middle, c=VERMILION, label=f"{name} = {law.slope}")
    axes.fill_between(at, lower, upper, color=VERMILION, alpha=0.15, lw=0)
    axes.axvline(at[0], c=FAINT, lw=0.8, label="Taken as complete from here")
    verdict = "Consistent with a power law" if law.is_power_law else "Not a power law"
    figures.panel_title(axes, f"{verdict}: p = {law.p_value:.3f}")
