"""`pillan locate`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.model.errors import InputError
from pillan.model.location import AUTOMATIC, Location

if TYPE_CHECKING:
    from pillan.views.events.locations import LocationRow

commands = typer.Typer()


@commands.command()
def locate(
    family: Annotated[int | None, typer.Option(metavar="ID", help="A family's stack.")] = None,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event.")] = None,
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Locate a family, an event or a window of tremor, or say why that cannot be done."""
    from pillan.cli.opening import open_database, open_project
    from pillan.location.locating import Locating
    from pillan.pipeline.workspace import Workspace
    from pillan.queries.selection import parse_span
    from pillan.science.location.search import RejectedError
    from pillan.store.archive import Archive
    from pillan.store.span_sets import ALWAYS
    from pillan.views.events.locations import location_row
    from pillan.views.events.queries import event_detail
    from pillan.views.families.queries import family_row

    given = [each is not None for each in (family, event, start, end)]
    if sum(given[:3]) != 1 or given[2] != given[3]:
        raise InputError("Give one of --family ID, --event ID, or --start TIME with --end TIME.")
    span, project = parse_span(start, end), open_project(config)
    with open_database(project) as database:
        with database.read() as connection:
            of_event = None if event is None else event_detail(connection, event)
            subject = of_event if family is None else family_row(connection, family)
        if subject and volcano not in (None, subject["volcano"]):
            raise InputError(f"That id belongs to volcano {subject['volcano']}, not {volcano}.")
        chosen = project.volcano(subject["volcano"] if subject else volcano)
        workspace = Workspace.open(chosen, database, Archive(project.settings.archive.path))
        try:
            locating = Locating(workspace)
            if subject is None:
                found = locating.window(span)
            else:
                with locating.changing(ALWAYS):
                    found = (locating.event if of_event else locating.family)(subject["id"])
        except RejectedError as error:
            found = Location(rejected=str(error))
    _print(location_row(found), row_format)
    if subject and (by := subject["location_by"]) not in (None, *AUTOMATIC):
        tell(f"The listings keep the location by {by}.")


def _print(row: "LocationRow", row_format: RowFormat) -> None:
    from pillan.views.events.locations import LocationRow

    shown: dict[str, object] = dict(row)
    if row_format is RowFormat.CSV:
        shown |= {
            "notes": " ".join(row["notes"]),
            "velocity_shifts": json.dumps(row["velocity_shifts"]),
        }
    print_rows([shown], LocationRow, row_format, not_in_table=["velocity_shifts", "notes"])
    if row_format is RowFormat.TABLE:
        for shift in row["velocity_shifts"]:
            down = (
                "" if shift["deeper_km"] is None else f" and {shift['deeper_km']:+.2f} km in depth"
            )
            across = f"{shift['horizontal_km']:.2f} km across"
            tell(f"At Vs {shift['vs_km_s']:g} km/s it moves {across}{down}.")
        for note in row["notes"]:
            tell(note)
