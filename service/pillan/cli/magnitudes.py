"""`pillan calibrate` and `pillan magnitudes`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.imports import DayFirst, Timezone
from pillan.cli.opening import bars
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes
from pillan.cli.output import tell
from pillan.cli.pictures import save_figures
from pillan.model.classes import classes_or_none

if TYPE_CHECKING:
    from pillan.magnitudes.storage import Scale

commands = typer.Typer()


@commands.command()
@with_groups
def calibrate(
    catalogues: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CATALOGUE]...", help="By default the imported catalogue."),
    ] = None,
    *,
    asked: RowOptions,
    plots: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="By default data/calibration.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Keep the scale in use.")] = False,
    timezone: Timezone = None,
    day_first: DayFirst = None,
) -> None:
    """Derive site factors and a magnitude scale from located earthquakes."""
    from pillan.formats.table import ReadOptions
    from pillan.magnitudes.on_request import calibration_from
    from pillan.magnitudes.plots import calibration_figures
    from pillan.magnitudes.queries import SiteRow, site_rows
    from pillan.magnitudes.sizing import adopt_scale

    options, reporter = ReadOptions(timezone, day_first), bars()
    with asked.opened() as store:
        workspace = store.workspace()
        found = calibration_from(workspace, catalogues or (), options, asked.span, reporter)
        folder = plots or store.project.folder / "data" / "calibration"
        save_figures(folder, calibration_figures(store.volcano, found))
        if found.scale and not dry_run:
            adopt_scale(workspace, found.scale, reporter)
    asked.print_rows(site_rows(found), SiteRow, hidden=["station"])
    tell(_described(found.scale) if found.scale else f"{found.failure} No scale was stored.")


def _described(scale: "Scale") -> str:
    line = scale.line
    slope = "held at 1" if line.slope_error is None else f"± {line.slope_error:.2f}"
    said = (
        f"log A0 = {line.slope:.2f} M {line.intercept:+.2f}, in {scale.law.unit} × km (slope "
        f"{slope}), from {line.earthquakes} earthquakes that scatter by "
        f"{line.scatter / line.slope:.2f} in magnitude. For shallow events it gives an upper bound."
    )
    if line.free_slope is not None and round(line.free_slope, 2) != round(line.slope, 2):
        said += (
            f"\nThe earthquakes alone give a slope of {line.free_slope:.2f}. It was drawn towards "
            "1, as suits ML, which a magnitude without a type is taken for. If they are Md or Mw, "
            "say so in a `magnitude type` column."
        )
    return said


@commands.command()
@with_groups
def magnitudes(asked: RowOptions, classes: Classes = None) -> None:
    """List each event's magnitude and moment, beside what was measured for it."""
    from pillan.magnitudes.queries import magnitude_page
    from pillan.queries.listing import paged

    empty = (
        "No event has a magnitude. That needs a location, and either the instruments' responses "
        "or `pillan calibrate`."
    )
    asked.print_listing(paged(magnitude_page, classes_or_none(classes)), empty, ["ml_type"])
