"""`pillan locate`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import RowFormat
from pillan.cli.output import print_rows, tell

if TYPE_CHECKING:
    from pillan.views.events.locations import LocationRow

commands = typer.Typer()


@commands.command()
@with_groups
def locate(
    family: Annotated[int | None, typer.Option(metavar="ID", help="A family's stack.")] = None,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event.")] = None,
    *,
    asked: RowOptions,
) -> None:
    """Locate a family, an event or a window of tremor, or say why that cannot be done."""
    from pillan.cli.progress import BarReporter
    from pillan.runtime.commands.locate import locate

    with asked.opened() as store:
        row = locate(store, family, event, asked.start, asked.end, BarReporter())
    _print(row, asked.row_format)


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
