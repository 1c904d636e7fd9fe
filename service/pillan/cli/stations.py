"""`pillan amplitudes`, `tremor`, `mute`, `unmute` and `mutes`."""

import time
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.alerts import login_name
from pillan.cli.options import Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows, printable
from pillan.model.errors import InputError
from pillan.model.time import format_time, parse_time

commands = typer.Typer()

_NAME_HELP = "A channel as UW.SEP..EHZ, or a station as UW.SEP or SEP."
Target = Annotated[str, typer.Argument(metavar="CHANNEL", help=_NAME_HELP)]
Author = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="By default, your login name.")
]
From = Annotated[
    str | None,
    typer.Option("--start", metavar="TIME", help="In data time. By default, its next minute."),
]


@commands.command()
def amplitudes(
    start: Start = None,
    end: End = None,
    channel: Annotated[str | None, typer.Option(metavar="NAME", help=_NAME_HELP)] = None,
    network: Annotated[
        bool, typer.Option("--network", help="By the hour, the network's over its usual.")
    ] = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List RSAM, band amplitudes and reduced displacement by minute and channel."""
    from pillan.cli.opening import reading
    from pillan.queries.paging import every_item
    from pillan.views.stations import amplitudes as views

    if network and channel:
        raise InputError("--network is of all channels, so leave out --channel.")
    with reading(config, volcano, start, end) as (connection, selection):
        show = partial(print_rows, row_format=row_format, when_empty="No amplitude matches.")
        hidden = selection.implied_columns
        if network:
            hours = every_item(partial(views.network_amplitude_page, connection, selection))
            show(hours, views.NetworkAmplitudeRow, not_in_table=hidden)
        else:
            minutes = every_item(partial(views.amplitude_page, connection, selection, channel))
            bands = [each for each in views.AmplitudeRow.__annotations__ if "band_" in each]
            show(minutes, views.AmplitudeRow, not_in_table=[*hidden, *bands, "displacement_nm"])


@commands.command()
def tremor(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List tremor episodes."""
    from pillan.cli.opening import reading
    from pillan.views.stations.amplitudes import TremorRow, tremor_rows

    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            tremor_rows(connection, selection),
            TremorRow,
            row_format,
            when_empty="No tremor episode matches.",
            not_in_table=["peak_time", *selection.implied_columns],
        )


@commands.command()
def mute(
    channel: Target,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the next person.")],
    by: Author = None,
    start: From = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Take a channel or station out of detection and alerts. It is still archived."""
    _order(True, channel, reason, by, start, volcano, config)


@commands.command()
def unmute(
    channel: Target,
    reason: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    by: Author = None,
    start: From = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """End a mute."""
    _order(False, channel, reason, by, start, volcano, config)


@commands.command()
def mutes(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List who muted and unmuted what, when and why."""
    from pillan.cli.opening import reading
    from pillan.views.stations.health import MuteRow, mute_rows

    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            mute_rows(connection, selection),
            MuteRow,
            row_format,
            when_empty="No mute matches.",
            not_in_table=selection.implied_columns,
        )


def _order(
    is_mute: bool,
    name: str,
    reason: str | None,
    by: str | None,
    start: str | None,
    volcano_id: str | None,
    config: Path | None,
) -> None:
    from pillan.cli.opening import open_database, open_project
    from pillan.jobs import muting

    author = printable((by or "").strip() or login_name())[:100]
    start_ns = None if start is None else parse_time(start)
    why = printable((reason or "").strip()) or None
    order = muting.MuteRequest(name, author, why, time.time_ns(), start_ns)
    project = open_project(config)
    with open_database(project) as database:
        act = muting.mute if is_mute else muting.unmute
        effect = act(database, project.volcano(volcano_id), order)
    since = "for all data" if effect.start_ns is None else f"from {format_time(effect.start_ns)}"
    then = " Run `pillan jobs` to process the data since then again." * effect.is_past
    typer.echo(f"{effect.target} is {'muted' if is_mute else 'unmuted'} {since}.{then}")
