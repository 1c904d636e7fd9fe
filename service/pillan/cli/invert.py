"""`pillan invert`, `sources`, `scaling` and `source-example`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.opening import bars
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Classes, RowFormat
from pillan.cli.output import say, tell
from pillan.cli.pictures import save_figures
from pillan.model.errors import PillanError, UnavailableError
from pillan.model.source import Constraint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pillan.mechanisms.queries import SourceRow

commands = typer.Typer()

Plots = Annotated[Path | None, typer.Option(metavar="FOLDER", help="By default data/sources.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw nothing.")]

_NO_TENSOR = "No moment tensor matches. `pillan invert` makes them."
_LAWS_IN_TABLE = {"family", "classes", "channel", "unit", "events", "clipped", "m_value"}
_LAWS_IN_TABLE |= {"power_law", "b_value", "corners", "corner_hz", "slope", "supports"}
_IN_TABLE = {"id", "subject", "event", "constraint", "forces", "depth_km", "residual", "trusted"}
_IN_TABLE |= {"iso_percent", "clvd_percent", "dc_percent", "kappa", "slip_angle_deg"}


@commands.command()
@with_groups
def invert(
    family: Annotated[int | None, typer.Option(metavar="ID", help="A family's stack.")] = None,
    members: Annotated[
        bool, typer.Option("--members", help="Each of the family's events, not its stack.")
    ] = False,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event.")] = None,
    classes: Classes = None,
    *,
    asked: RowOptions,
    constraint: Annotated[
        list[Constraint] | None,
        typer.Option(case_sensitive=False, help="By default full. May be repeated."),
    ] = None,
    forces: Annotated[
        bool | None, typer.Option("--forces/--no-forces", help="By default inversion.forces.")
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="STATION", help="A station or channel to leave out. May be repeated."),
    ] = None,
    library: Annotated[
        str | None, typer.Option(metavar="NAME", help="Green's functions, if there are several.")
    ] = None,
    plots: Plots = None,
    no_plots: NoPlots = False,
) -> None:
    """Find the place and moment tensor of an event, a family's stack, or each of many events."""
    from pillan.mechanisms.text import described, described_together
    from pillan.runtime.commands.sources import invert

    with asked.opened() as store:
        found = invert(
            store,
            bars(),
            family_id=family,
            members=members,
            event_id=event,
            classes=classes,
            start=asked.start,
            end=asked.end,
            constraints=constraint or (),
            forces=forces,
            without=without or (),
            library=library,
        )
    _print(found.rows, asked)
    each_alone = (line for row in found.rows for line in described(row))
    for line in each_alone if found.inversions else described_together(found.rows):
        tell(line)
    if not no_plots:
        from pillan.mechanisms.plots import source_figures

        _save(source_figures(*found), plots, store.project.folder)


@commands.command()
@with_groups
def sources(
    family: Annotated[int | None, typer.Option(metavar="ID", help="One family's.")] = None,
    event: Annotated[int | None, typer.Option(metavar="ID", help="One event's.")] = None,
    trusted: Annotated[bool, typer.Option("--trusted", help="Only the trusted.")] = False,
    *,
    asked: RowOptions,
) -> None:
    """List the stored moment tensors."""
    from pillan.mechanisms.queries import SourceFilter, source_page
    from pillan.queries.listing import paged

    listing = paged(source_page, SourceFilter(family, event, trusted=trusted or None))
    with asked.reading() as (connection, selection):
        _print(listing.rows(connection, selection), asked)


def _print(rows: Iterable["SourceRow"], asked: RowOptions) -> None:
    from pillan.mechanisms.queries import SourceRow

    is_flat = asked.row_format is RowFormat.CSV
    shown = ({**row, "warnings": " ".join(row["warnings"])} if is_flat else row for row in rows)
    hidden = [name for name in SourceRow.__annotations__ if name not in _IN_TABLE]
    asked.print_rows(shown, SourceRow, _NO_TENSOR, hidden)


@commands.command()
@with_groups
def scaling(
    family: Annotated[
        int | None, typer.Option(metavar="ID", help="Without it the LPs, or else all events.")
    ] = None,
    classes: Classes = None,
    *,
    asked: RowOptions,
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
) -> None:
    """Test whether events scale like brittle failure or like a fixed resonator."""
    from pillan.mechanisms.queries import ScalingRow
    from pillan.runtime.commands.sources import scaling

    with asked.opened() as store:
        found = scaling(
            store,
            bars(),
            family_id=family,
            classes=classes,
            start=asked.start,
            end=asked.end,
            channel=channel,
            min_amplitude=min_amplitude,
        )
    row = found.row
    joined = {"findings": " ".join(row["findings"]), "warnings": " ".join(row["warnings"])}
    hidden = [name for name in ScalingRow.__annotations__ if name not in _LAWS_IN_TABLE]
    shown = {**row, **joined} if asked.row_format is RowFormat.CSV else row
    asked.print_rows([shown], ScalingRow, hidden=hidden)
    for line in (*row["findings"], *row["warnings"]):
        tell(line)
    if not no_plots:
        from pillan.mechanisms.scaling_plots import scaling_figures

        _save(scaling_figures(*found), plots, store.project.folder)


def _save(figures: Mapping[str, "Figure"], plots: Path | None, project_folder: Path) -> None:
    try:
        save_figures(plots or project_folder / "data" / "sources", figures)
    except PillanError as error:
        raise UnavailableError(f"The results are stored, but not their plots. {error}") from None


@commands.command("source-example")
def source_example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    events: Annotated[int, typer.Option(min=2, max=1000, help="Members of the family.")] = 120,
    stations: Annotated[int, typer.Option(min=3, max=30, help="With three components each.")] = 12,
) -> None:
    """Write a project with a simulated family of LPs, on which to try `invert` and `scaling`."""
    from pillan.simulate.turrialba import SimulatedFamily
    from pillan.simulate.turrialba_files import write_example

    write_example(SimulatedFamily(events, stations), folder)
    typer.echo(f"Wrote a project with {events} simulated LPs at {stations} stations.")
    there = "" if folder == Path() else f", in {folder}"
    say(f"Next{there}: `pillan process waveforms`.")
