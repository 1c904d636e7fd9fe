"""`pillan greens`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from pillan.cli.options import Config, Format, RowFormat, Scheduler, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.errors import InputError

if TYPE_CHECKING:
    from pillan.science.source.greens.library import Library
    from pillan.settings.project import Volcano

commands = typer.Typer()


class GreensMethod(StrEnum):
    SPECTRAL_ELEMENT = "spectral-element"
    FULL_SPACE = "full-space"


class LibraryRow(TypedDict):
    name: str
    method: str
    sources: int
    stations: int
    low_hz: float
    high_hz: float
    length_s: float


@commands.command()
def greens(
    method: Annotated[
        GreensMethod, typer.Option(case_sensitive=False, help="A full space is for a quick look.")
    ] = GreensMethod.SPECTRAL_ELEMENT,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="By default the method's.")
    ] = None,
    stations: Annotated[
        list[str] | None,
        typer.Option("--station", metavar="STA", help="Only these: repeat it, or give a list."),
    ] = None,
    element: Annotated[
        float | None, typer.Option(metavar="METRES", help="The width of the mesh's elements.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="By default one for each core.")
    ] = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="State resolution, memory and time, and stop.")
    ] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace one of that name.")] = False,
    source: Annotated[
        Path | None,
        typer.Option("--import", metavar="FOLDER", help="Check and copy another solver's library."),
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the libraries.")] = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Compute Green's functions for a grid of sources, for `pillan invert`."""
    from pillan.mechanisms.greens.libraries import (
        import_library,
        library_folder,
        misplaced_stations,
    )
    from pillan.settings.load import load_project

    if listing + dry_run + (source is not None) > 1:
        raise InputError("Give only one of --list, --dry-run and --import.")
    if element is not None and not 1 <= element <= 10_000:
        raise InputError("--element should be between 1 and 10,000 metres.")
    chosen = load_project(config).volcano(volcano)
    if listing:
        libraries = _stored(chosen)
    elif source is not None:
        source = source.parent if source.name == "library.json" else source
        folder = library_folder(chosen, name or source.resolve().name)
        libraries = [import_library(source, folder, replace=replace)]
    else:
        from pillan.cli.progress import BarReporter
        from pillan.mechanisms.greens.building import build_library
        from pillan.mechanisms.greens.plan import plan_library

        folder = library_folder(chosen, name or method.value)
        codes = [code.strip() for each in stations or () for code in each.split(",")]
        plan = plan_library(chosen, method.value, codes, element_m=element, threads=threads)
        if dry_run:
            plan.describe(tell)
            if plan.meshes:
                runs = [*plan.library.stations_m] * 3
                tell(plan.meshes.expected_time(runs, plan.library.sampling, plan.threads))
            return
        built = build_library(
            plan, folder, scheduler=scheduler, replace=replace, reporter=BarReporter(), say=tell
        )
        libraries = [built]
    for library in libraries:
        for warning in misplaced_stations(chosen, library):
            tell(warning)
    none = "There are no libraries: run `pillan greens`."
    print_rows(map(_row, libraries), LibraryRow, row_format, when_empty=none)


def _stored(volcano: "Volcano") -> list["Library"]:
    from pillan.mechanisms.greens.libraries import library_names, open_library

    libraries = []
    for name in library_names(volcano):
        try:
            libraries.append(open_library(volcano, name))
        except InputError as error:
            tell(str(error))
    return libraries


def _row(library: "Library") -> LibraryRow:
    return {
        "name": library.name,
        "method": library.method,
        "sources": len(library.points_m),
        "stations": len(library.stations_m),
        "low_hz": library.band_hz[0],
        "high_hz": library.band_hz[1],
        "length_s": round(float(library.sampling.times_s[-1]), 2),
    }
