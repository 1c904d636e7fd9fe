"""`pillan scaling`."""

import math
from typing import Annotated

import typer

from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.cli.source_options import NoPlots, Plots, opened, save_figures
from pillan.model.classes import LOCAL_CLASSES, parse_classes
from pillan.model.errors import InputError

commands = typer.Typer()

_IN_TABLE = {"family", "classes", "channel", "unit", "events", "clipped", "m_value", "power_law"}
_IN_TABLE |= {"b_value", "corners", "corner_hz", "slope", "supports"}


@commands.command()
def scaling(
    family: Annotated[
        int | None, typer.Option(metavar="ID", help="Without it the LPs, or else all events.")
    ] = None,
    classes: Classes = None,
    start: Start = None,
    end: End = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A station or channel. By default the best vertical."),
    ] = None,
    min_amplitude: Annotated[
        float | None,
        typer.Option(metavar="LEVEL", help="Where the m-value starts, in m/s or counts."),
    ] = None,
    plots: Plots = None,
    no_plots: NoPlots = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Test whether events scale like brittle failure or like a fixed resonator."""
    if min_amplitude is not None and not 0 < min_amplitude < math.inf:
        raise InputError("--min-amplitude should be a number above zero.")
    from pillan.cli.progress import BarReporter
    from pillan.mechanisms.population import Population
    from pillan.mechanisms.queries import ScalingRow, scaling_row
    from pillan.mechanisms.scaling import measure_scaling
    from pillan.queries.selection import parse_span

    chosen = parse_classes(classes or "LP") if classes or family is None else None
    span = parse_span(start, end)
    with opened(config, volcano, family) as (workspace, family, _, _, folder):
        population = Population(family, chosen, span)
        if classes is None and family is None and not population.events(workspace, most_alike=1):
            population = population._replace(classes=LOCAL_CLASSES)
        found = measure_scaling(workspace, population, BarReporter(), channel, min_amplitude)
        with workspace.database.read() as connection:
            row = scaling_row(connection, found.laws_id)
    joined = {"findings": " ".join(row["findings"]), "warnings": " ".join(row["warnings"])}
    hidden = [name for name in ScalingRow.__annotations__ if name not in _IN_TABLE]
    shown = {**row, **joined} if row_format is RowFormat.CSV else row
    print_rows([shown], ScalingRow, row_format, not_in_table=hidden)
    for line in (*row["findings"], *row["warnings"]):
        tell(line)
    if not no_plots:
        from pillan.mechanisms.scaling_plots import scaling_figures

        save_figures(plots or folder, scaling_figures(workspace.volcano, row, found.scaling))
