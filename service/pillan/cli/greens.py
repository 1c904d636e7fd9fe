"""`pillan greens`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.opening import bars
from pillan.cli.options import Config, Format, RowFormat, Scheduler, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.errors import InputError

commands = typer.Typer()


class GreensMethod(StrEnum):
    SPECTRAL_ELEMENT = "spectral-element"
    FULL_SPACE = "full-space"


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
    from pillan.mechanisms.greens.libraries import import_library, library_folder
    from pillan.mechanisms.greens.queries import LibraryRow, library_row, library_rows
    from pillan.settings.load import load_project

    if listing + dry_run + (source is not None) > 1:
        raise InputError("Give only one of --list, --dry-run and --import.")
    chosen = load_project(config).volcano(volcano)
    if listing:
        rows = list(library_rows(chosen, tell))
    elif source is not None:
        rows = [library_row(chosen, import_library(chosen, source, name, replace=replace), tell)]
    else:
        from pillan.mechanisms.greens.building import build_library
        from pillan.mechanisms.greens.plan import plan_library

        folder = library_folder(chosen, name or method.value)
        plan = plan_library(
            chosen, method.value, stations or (), element_m=element, threads=threads
        )
        if dry_run:
            plan.describe_with_time(tell)
            return
        built = build_library(
            plan, folder, scheduler=scheduler, replace=replace, reporter=bars(), say=tell
        )
        rows = [library_row(chosen, built, tell)]
    none = "There are no libraries: run `pillan greens`."
    print_rows(rows, LibraryRow, row_format, when_empty=none)
