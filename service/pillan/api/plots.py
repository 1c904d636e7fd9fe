"""The figures. None is shown or saved, and pyplot does not know of them."""

import io
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Literal

from pillan.api.arguments import (
    Names,
    Size,
    Time,
    checked,
    choice,
    choice_or_none,
    class_set,
    class_text,
)
from pillan.api.base import REPORTER, ProjectBase
from pillan.api.rates import BinDays
from pillan.model.cycle import Cycle, Witness
from pillan.model.detection import DetectionKind
from pillan.model.errors import InputError, NotFoundError
from pillan.model.source import Constraint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pillan.science.source.inversion import Inversion
    from pillan.science.source.scaling import Scaling


class Plots:
    """Each method returns a Matplotlib `Figure` of one volcano: call its `savefig`."""

    def __init__(self, project: ProjectBase) -> None:
        self._project = project

    @checked
    def events(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        family: int | None = None,
        detected_by: str | None = None,
        min_magnitude: float | None = None,
        repeaters: bool | None = None,
        template: int | None = None,
        reviewed: bool | None = None,
    ) -> "Figure":
        """Draw the events that `project.events` lists with the same filters."""
        from pillan.views.events.plots import events_figure
        from pillan.views.events.queries import EventFilter

        kind = choice_or_none(DetectionKind, detected_by)
        wanted = EventFilter(
            class_set(event_class), family, kind, min_magnitude, repeaters, template, reviewed
        )
        with self._project._reading(start, end) as (connection, selection):
            return _shown(events_figure(connection, selection, wanted))

    @checked
    def families(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        min_size: Size = 1,
    ) -> "Figure":
        """Draw when each family was active."""
        from pillan.views.families.plots import families_figure
        from pillan.views.families.queries import FamilyFilter

        wanted = FamilyFilter(class_set(event_class), min_size)
        with self._project._reading(start, end) as (connection, selection):
            return _shown(families_figure(connection, selection, wanted))

    @checked
    def rates(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        bin: str = "1d",
        event_class: Names | None = None,
        family: int | None = None,
        repeaters: bool = False,
        without_matches: bool = False,
        min_depth_km: float | None = None,
        max_depth_km: float | None = None,
        deep_lp: bool = False,
    ) -> "Figure":
        """Draw the counts that `project.rates` lists with the same filters, beside the weather."""
        from pillan.views.rates.history import Counted, each_named
        from pillan.views.rates.plots import rates_figure
        from pillan.views.rates.queries import parse_bin

        counted = Counted(
            None, family, repeaters, without_matches, min_depth_km, max_depth_km, deep_lp
        )
        series = each_named(class_text(event_class), counted)
        with self._project._reading(start, end) as (connection, selection):
            return _shown(rates_figure(connection, selection, series, parse_bin(bin)))

    @checked
    def cycles(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        over: str = "day",
        bin_days: BinDays = 1,
        event_class: Names | None = None,
        family: int | None = None,
        repeaters: bool = False,
        without_matches: bool = False,
        source: str | None = None,
    ) -> "Figure":
        """Draw the rate by hour of the local day, or by day of the year, as `project.cycles`."""
        from pillan.views.rates.history import Counted, each_named
        from pillan.views.rates.plots import cycles_figure

        counted = Counted(None, family, repeaters, without_matches)
        series = each_named(class_text(event_class), counted)
        cycle, witness = choice(Cycle, over), choice_or_none(Witness, source)
        with self._project._reading(start, end) as (connection, selection):
            return _shown(cycles_figure(connection, selection, series, cycle, bin_days, witness))

    @checked
    def backtest(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
    ) -> "Figure":
        """Draw the alerts that the stored history would have raised, beside the known unrest."""
        from pillan.alerts.backtest_queries import run_backtests
        from pillan.alerts.plots import run_figure
        from pillan.views.rates.history import NO_HISTORY

        with self._project._reading(start, end) as (connection, selection):
            alone = selection._replace(volcanoes=(selection.only_volcano,))
            if not (runs := run_backtests(connection, alone, class_set(event_class))):
                raise InputError(NO_HISTORY)
            return _shown(run_figure(connection, runs[0]))

    @checked
    def dvv(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        pair: str | None = None,
        matrix: bool = False,
    ) -> "Figure":
        """Draw the dv/v series, or with `matrix` one pair's daily functions less their mean."""
        from pillan.dvv.plots import dvv_figure

        with self._project._reading(start, end) as (connection, selection):
            return _shown(dvv_figure(connection, selection, pair, matrix, REPORTER.warn))

    @checked
    def inversion(
        self,
        kind: Literal["fits", "residuals", "time-functions", "source-type"] = "fits",
        *,
        constraint: str | None = None,
    ) -> "Figure":
        """Draw the result of the latest `project.invert`, by default for its first constraint.

        An inversion of many events has only the figure "source-type".
        """
        from pillan.mechanisms.plots import source_figures

        if (found := self._project._inverted) is None:
            raise InputError("There is no inversion to draw: call project.invert first.")
        wanted = choice_or_none(Constraint, constraint)
        rows = [each for each in found.rows if wanted in (None, each["constraint"])]
        return _of_kind(source_figures(*found._replace(rows=rows)), kind)

    @checked
    def scaling(self, kind: Literal["sizes", "corners"] = "sizes") -> "Figure":
        """Draw the result of the latest `project.scaling`."""
        from pillan.mechanisms.scaling_plots import scaling_figures

        if self._project._scaled is None:
            raise InputError("There are no scaling laws to draw: call project.scaling first.")
        return _of_kind(scaling_figures(*self._project._scaled), kind)

    @checked
    def calibration(
        self, kind: Literal["site-factors", "magnitude-scale"] = "site-factors"
    ) -> "Figure":
        """Draw the result of the latest `project.calibrate`."""
        from pillan.magnitudes.plots import calibration_figures

        if (found := self._project._calibration) is None:
            raise InputError("There is no calibration to draw: call project.calibrate first.")
        return _of_kind(calibration_figures(self._project._store.volcano, found), kind)


@checked
def plot_inversion(
    found: "Inversion", kind: Literal["fits", "residuals", "time-functions", "source-type"] = "fits"
) -> "Figure":
    """Draw what `pillan.science.source.inversion.invert` returned. It needs no project."""
    from pillan.mechanisms import plots
    from pillan.science.source.summary import summarise

    if kind == "source-type":
        return _shown(plots.source_type_figure([summarise(found)[0]], found))
    figures = {
        "fits": plots.fits_figure,
        "residuals": plots.residuals_figure,
        "time-functions": plots.time_functions_figure,
    }
    return _shown(figures[kind](found))


@checked
def plot_scaling(
    found: "Scaling", kind: Literal["sizes", "corners"] = "sizes", unit: str = "m/s"
) -> "Figure":
    """Draw what `pillan.science.source.scaling.scaling_laws` returned. It needs no project."""
    from pillan.mechanisms.scaling_plots import corners_figure, sizes_figure

    if kind == "corners" and not found.corners:
        raise InputError("There are no corner frequencies to draw: the result's warnings say why.")
    return _shown((sizes_figure if kind == "sizes" else corners_figure)(found, unit))


def _of_kind(figures: Mapping[str, "Figure"], kind: str) -> "Figure":
    """Take figures by the names of the command's files, which end with the kind."""
    for name, figure in figures.items():
        if name.endswith(kind):
            return _shown(figure)
    raise NotFoundError(f"That result has no figure {kind!r}.")


def _shown(figure: "Figure") -> "Figure":
    """Let a notebook display it. By itself, one does so only after pyplot has drawn something."""
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: "Figure") -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()
