"""`pillan amplitudes`, `tremor`, `mute`, `unmute` and `mutes`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.author import Author, author_of
from pillan.cli.opening import opened
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Config, VolcanoId
from pillan.cli.output import printable
from pillan.model.time import format_time, parse_time

commands = typer.Typer()

_NAME_HELP = "A channel as UW.SEP..EHZ, or a station as UW.SEP or SEP."
Target = Annotated[str, typer.Argument(metavar="CHANNEL", help=_NAME_HELP)]
From = Annotated[
    str | None,
    typer.Option("--start", metavar="TIME", help="In data time. By default, its next minute."),
]


@commands.command()
@with_groups
def amplitudes(
    asked: RowOptions,
    channel: Annotated[str | None, typer.Option(metavar="NAME", help=_NAME_HELP)] = None,
    network: Annotated[
        bool, typer.Option("--network", help="By the hour, the network's over its usual.")
    ] = False,
) -> None:
    """List RSAM, band amplitudes and reduced displacement by minute and channel."""
    from pillan.views.stations.amplitudes import AmplitudeRow, amplitude_listing

    bands = [each for each in AmplitudeRow.__annotations__ if "band_" in each]
    listing = amplitude_listing(channel, network)
    asked.print_listing(listing, "No amplitude matches.", [*bands, "displacement_nm"])


@commands.command()
@with_groups
def tremor(asked: RowOptions) -> None:
    """List tremor episodes."""
    from pillan.queries.listing import whole
    from pillan.views.stations.amplitudes import tremor_rows

    asked.print_listing(whole(tremor_rows), "No tremor episode matches.", ["peak_time"])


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
@with_groups
def mutes(asked: RowOptions) -> None:
    """List who muted and unmuted what, when and why."""
    from pillan.queries.listing import whole
    from pillan.views.stations.health import mute_rows

    asked.print_listing(whole(mute_rows), "No mute matches.")


def _order(
    is_mute: bool,
    name: str,
    reason: str | None,
    by: str | None,
    start: str | None,
    volcano_id: str | None,
    config: Path | None,
) -> None:
    from pillan.jobs import muting

    author = author_of(by)
    start_ns = None if start is None else parse_time(start)
    why = printable((reason or "").strip()) or None
    order = muting.MuteRequest(name, author, why, time.time_ns(), start_ns)
    with opened(config, volcano_id) as store:
        act = muting.mute if is_mute else muting.unmute
        effect = act(store.database, store.volcano, order)
    since = "for all data" if effect.start_ns is None else f"from {format_time(effect.start_ns)}"
    then = " Run `pillan jobs` to process the data since then again." * effect.is_past
    typer.echo(f"{effect.target} is {'muted' if is_mute else 'unmuted'} {since}.{then}")
