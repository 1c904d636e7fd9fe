"""Figures of an inversion: waveform fits, residual slices, time functions and the source type."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from pillan.mechanisms.queries import SourceRow
from pillan.mechanisms.text import model_name
from pillan.model.channel import station_of
from pillan.model.source import TRUSTED_RESIDUAL, Constraint, MechanismFigures
from pillan.model.time import format_time
from pillan.plots import figures
from pillan.plots.colours import FAINT, INK, PALE, VERMILION
from pillan.science.source.greens.library import TERMS
from pillan.science.source.inversion import Inversion
from pillan.science.source.reliability import channel_energies, left_out_mechanisms
from pillan.settings.project import Volcano

_LANDMARKS = {
    "Explosion": (0, 100),
    "Implosion": (0, -100),
    "+CLVD": (100, 0),
    "−CLVD": (-100, 0),
    "DC": (0, 0),
    "Opening crack": (400 / 9, 500 / 9),
    "Closing crack": (-400 / 9, -500 / 9),
}


def source_figures(
    volcano: Volcano, subject: str, rows: Sequence[SourceRow], inversions: Mapping[int, Inversion]
) -> dict[str, Figure]:
    """Return figures by file name. Rows without an inversion give only their source type."""
    by_name: dict[str, Figure] = {}
    for model in dict.fromkeys(map(model_name, rows)):
        own = [row for row in rows if model_name(row) == model]
        row, found = own[0], inversions.get(own[0]["id"])
        is_full, drawn = row["constraint"] is Constraint.FULL, {}
        title = f"{volcano.title}, {subject}: {model}"
        if found:
            title += f", R = {row['residual']:.2g}" + " (not to be trusted)" * (not row["trusted"])
            drawn["fits"], drawn["residuals"] = fits_figure(found), residuals_figure(found)
            drawn["time-functions"] = time_functions_figure(found)
        if is_full:
            drawn["source-type"] = source_type_figure(own, found)
        parts = [volcano.id, *subject.split(), *[row["constraint"]] * (not is_full)]
        stem = "-".join(parts + ["no-forces"] * (not row["forces"]))
        by_name |= {f"{stem}-{k}": figures.finished(each, title) for k, each in drawn.items()}
    return by_name


def fits_figure(found: Inversion) -> Figure:
    """Each station is scaled to its own largest motion."""
    passband, stations = found.records.passband, found.records.stations
    channels, residuals = found.records.channels, channel_energies(found)[1]
    observed, predicted = (passband.analytic(e.T).real for e in (found.observed, found.predicted))
    groups = [[k for k, e in enumerate(channels) if station_of(e) == name] for name in stations]
    figure = figures.new_figure(1.2 + 0.44 * len(stations))
    panels = figures.new_panels(figure, 1, max(map(len, groups)), sharey=True)
    peaks_m = [np.abs(observed[rows]).max() for rows in groups]
    for line, (rows, peak_m) in enumerate(zip(groups, peaks_m, strict=True)):
        for axes, row in zip(panels, rows, strict=False):
            seen, fit = (0.48 * each[row] / peak_m - line for each in (observed, predicted))
            axes.plot(passband.times_s, seen, c=INK, lw=1, label="Displacement, less site factors")
            axes.plot(passband.times_s, fit, "--", c=VERMILION, lw=0.8, label="Fit")
            note = f"{channels[row][-3:]}  R {residuals[row]:.2f}"
            axes.text(
                passband.window_s, 0.2 - line, f"{note} ", size=figures.FONT_PT - 1.5, ha="right"
            )
    names = [f"{name}\n{1e6 * peak:.3g} µm" for name, peak in zip(stations, peaks_m, strict=True)]
    panels[0].set_yticks(-np.arange(len(stations)), names)
    for axes in panels:
        axes.set(xlim=(0, passband.window_s), ylim=(0.35 - len(stations), 0.65))
    panels[len(panels) // 2].set_xlabel(f"Seconds after {format_time(found.records.start_ns)}")
    figures.add_key(figure, *panels, below=True)
    return figures.finished(figure)


def residuals_figure(found: Inversion) -> Figure:
    """Three slices through the best point. Of nested grids, each shows its nearest plane."""
    points_km, residuals = found.library.points_m / 1000, np.maximum(found.residuals, 1e-4)
    best_km = points_km[found.source.point]
    stations = (found.library.station_for(each) or each for each in found.records.stations)
    stations_km = np.array([found.library.stations_m[each] for each in stations]) / 1000
    figure = figures.new_figure(2.9)
    scale = LogNorm(residuals.min(), max(residuals.max(), 2 * residuals.min()))
    spacings_km = KDTree(points_km).query(points_km, [4])[0][:, 0]
    names = "East (km)", "North (km)", "Elevation (km)"
    for axes, shown in zip(figures.new_panels(figure, 1, 3), ([0, 1], [0, 2], [1, 2]), strict=True):
        off_km = np.abs(points_km - best_km)[:, 3 - sum(shown)]
        near = np.flatnonzero(off_km <= 0.501 * spacings_km)
        near = near[np.argsort(off_km[near], kind="stable")]
        near = near[np.unique(points_km[near][:, shown].round(6), axis=0, return_index=True)[1]]
        near = near[np.argsort(-residuals[near])]
        across, up = points_km[near][:, shown].T
        dots = axes.scatter(across, up, s=13, c=residuals[near], marker="s", norm=scale)
        axes.plot(*stations_km[:, shown].T, "v", ms=4, mew=0.6, mfc="w", mec="k", label="Stations")
        axes.plot(
            *best_km[shown], "*", ms=9, mew=0.5, mfc=VERMILION, mec="w", label="Least residual"
        )
        axes.set(xlabel=names[shown[0]], ylabel=names[shown[1]])
        axes.set_aspect("equal", "datalim")
    bar = figures.add_colour_bar(figure, dots, f"Residual (trusted to {TRUSTED_RESIDUAL})")
    figures.logarithmic(bar.ax.yaxis)
    figures.add_key(figure, axes, below=True)
    return figures.finished(figure)


def time_functions_figure(found: Inversion) -> Figure:
    source, times_s = found.source, found.records.passband.times_s
    figure = figures.new_figure(3.7)
    has_forces = found.model.forces
    panels = figure.subplot_mosaic([["M", "F" if has_forces else "S"], ["M", "S"]], sharex=True)
    for axes in panels.values():
        figures.styled(axes).set_prop_cycle(linewidth=[1])
    for key, rows, unit in [("M", range(6), "N·m"), ("F", range(6, 9), "N")][: 1 + has_forces]:
        axes, peak = panels[key], np.abs(source.histories[rows]).max()
        for line, row in enumerate(rows):
            axes.plot(
                times_s, 0.55 * source.histories[row] / peak - line, c=INK if key == "M" else FAINT
            )
            if key == "M":
                common = source.tensor_nm[row] * source.time_function
                axes.plot(times_s, 0.55 * common / peak - line, "--", c=VERMILION, lw=1)
        axes.set_yticks(-np.arange(len(rows)), [TERMS[row] for row in rows])
        about = "Moments (x east, y north, z up)" if key == "M" else "Forces, not to be interpreted"
        figures.panel_title(axes, f"{about}; peak {peak:.2e} {unit}")
    panels["S"].plot(times_s, source.time_function, c=VERMILION)
    share = f"{100 * source.time_function_share:.1f} % of their energy"
    figures.panel_title(panels["S"], f"The moments' common history: {share}")
    for key in "MS":
        panels[key].set_xlabel(f"Seconds after {format_time(found.records.start_ns)}")
    return figures.finished(figure)


def source_type_figure(rows: Sequence[MechanismFigures], found: Inversion | None = None) -> Figure:
    """The diamond of signed ISO and CLVD shares. The DC share grows towards its middle."""
    figure = figures.new_figure(5.4, 5.5)
    [axes] = figures.new_panels(figure)
    for size, width in ((100, 1.2), (75, 0.4), (50, 0.4), (25, 0.4)):
        axes.plot([0, size, 0, -size, 0], [size, 0, -size, 0, size], c=FAINT, lw=width)
    for name, (x, y) in _LANDMARKS.items():
        axes.plot(x, y, "+", c="k")
        side: figures.Style = {
            "ha": "left" if x > 0 else "right" if x else "center",
            "va": "center",
            "size": figures.FONT_PT,
        }
        axes.text(x + 3 * np.sign(x), y + (0 if x else 5 if y > 0 else -6), name, **side)
    if found and found.left_out:
        others = [(e.clvd_percent, e.iso_percent) for e in left_out_mechanisms(found).values()]
        axes.plot(*np.transpose(others), ".", c=PALE, label="One station left out", zorder=4)
    for is_trusted, label in ((True, "Trusted"), (False, "Not to be trusted")):
        own = [(e["clvd_percent"], e["iso_percent"]) for e in rows if e["trusted"] == is_trusted]
        if own:
            look: figures.Style = {
                "mfc": INK if is_trusted else "none",
                "mec": INK if is_trusted else VERMILION,
            }
            axes.plot(*np.transpose(own), "o", ms=7 if found else 3, label=label, zorder=3, **look)
    if found:
        (row,) = rows
        errors = row["iso_error_percent"], row["clvd_error_percent"]
        axes.errorbar(row["clvd_percent"], row["iso_percent"], *errors, c=INK, capsize=3, lw=1)
    axes.set(
        xlim=(-125, 125), ylim=(-115, 115), xlabel="CLVD (%)", ylabel="ISO (%)", aspect="equal"
    )
    figures.panel_key(axes, inside="lower right")
    return figures.finished(figure)
