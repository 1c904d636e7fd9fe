"""`pillan calibrate` and `pillan magnitudes`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.imports import DayFirst, Timezone
from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from pillan.magnitudes.calibrating import Calibration
    from pillan.magnitudes.storage import Scale

commands = typer.Typer()


@commands.command()
def calibrate(
    catalogues: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CATALOGUE]...", help="By default the imported catalogue."),
    ] = None,
    start: Start = None,
    end: End = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="By default data/calibration.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Keep the scale in use.")] = False,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Derive site factors and a magnitude scale from located earthquakes."""
    from pillan.cli.working import working
    from pillan.formats.catalogue import read_catalogue
    from pillan.formats.table import ReadOptions
    from pillan.magnitudes import calibrating
    from pillan.magnitudes.queries import SiteRow, site_rows
    from pillan.magnitudes.sizing import adopt_scale
    from pillan.magnitudes.storage import located_earthquakes
    from pillan.queries.selection import parse_span
    from pillan.settings.load import load_project

    span = parse_span(start, end)
    with working(config, volcano) as (workspace, reporter):
        if catalogues:
            lines = read_catalogue(catalogues, ReadOptions(timezone, day_first)).events
            earthquakes = [each for each in lines if span.start_ns <= each.time_ns < span.end_ns]
        else:
            with workspace.database.read() as connection:
                earthquakes = located_earthquakes(connection, workspace.id, span)
        found = calibrating.calibrate(workspace, earthquakes, reporter)
        if found.scale is None and not found.sites:
            raise InputError(found.failure)
        folder = plots or load_project(config).folder / "data" / "calibration"
        _plot(folder, workspace.id, workspace.volcano.title, found)
        if found.scale and not dry_run:
            adopt_scale(workspace, found.scale, reporter)
    print_rows(site_rows(found), SiteRow, row_format, not_in_table=["station"])
    tell(_described(found.scale) if found.scale else f"{found.failure} No scale was stored.")


def _plot(folder: Path, volcano_id: str, title: str, found: "Calibration") -> None:
    from pillan.magnitudes.plots import scale_figure, sites_figure

    figures = {"site-factors": sites_figure(title, found)}
    if found.scale:
        figures["magnitude-scale"] = scale_figure(title, found, found.scale)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            figure.savefig(path := folder / f"{volcano_id}-{name}.png", dpi=130)
            tell(f"Wrote {path}.")
    except OSError as error:
        raise UnavailableError(f"Cannot write to {folder}: {error.strerror}.") from None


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
def magnitudes(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List each event's magnitude and moment, beside what was measured for it."""
    from pillan.cli.opening import reading
    from pillan.magnitudes.queries import MagnitudeRow, magnitude_page
    from pillan.queries.paging import every_item

    chosen = None if classes is None else parse_classes(classes)
    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            every_item(partial(magnitude_page, connection, selection, chosen)),
            MagnitudeRow,
            row_format,
            when_empty="No event has a magnitude. That needs a location, and either the "
            "instruments' responses or `pillan calibrate`.",
            not_in_table=["ml_type", *selection.implied_columns],
        )
