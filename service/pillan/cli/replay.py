"""`pillan replay`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.output import tell
from pillan.cli.stopping import stop_request
from pillan.model.address import SEEDLINK_PORT, Address
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, floor_to, format_time
from pillan.model.wording import counted

if TYPE_CHECKING:
    from pillan.seedlink.replay_source import ReplaySource

commands = typer.Typer()


@commands.command()
def replay(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="Files, folders or an SDS tree.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="0 takes a free one.")] = SEEDLINK_PORT,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    now: Annotated[bool, typer.Option("--now", help="Shift the times to the present.")] = False,
    drop: Annotated[float, typer.Option(metavar="SHARE", help="Of packets, lost.")] = 0.0,
    delay: Annotated[float, typer.Option(metavar="SHARE", help="Of packets, held back.")] = 0.0,
    delay_s: Annotated[float, typer.Option(metavar="S", help="For how much data time.")] = 20.0,
    repeat: Annotated[float, typer.Option(metavar="SHARE", help="Of packets, sent twice.")] = 0.0,
    reorder: Annotated[float, typer.Option(metavar="SHARE", help="Of packets, overtaken.")] = 0.0,
    cut_after_s: Annotated[
        float | None, typer.Option(metavar="S", help="Cut each connection after this long.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the packets struck.")] = 0,
    demo: Annotated[
        bool, typer.Option("--demo", help="Serve the simulated Llaima instead, without end.")
    ] = False,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="To listen on.")] = "127.0.0.1",
) -> None:
    """Serve waveform files over SeedLink, to rehearse a crisis."""
    from pillan.formats.waveforms import find_waveform_files
    from pillan.seedlink.faults import Faults
    from pillan.seedlink.replay_source import FileReplaySource
    from pillan.seedlink.server import ReplayServer

    faults = Faults(drop, delay, repeat, reorder, delay_s, cut_after_s, seed)
    if demo == bool(paths):
        raise InputError("Name the files to serve, or give --demo, but not both.")
    found = find_waveform_files(paths) if paths else None
    source = FileReplaySource(found.files, tell) if found else _demo_source()
    server = ReplayServer(
        source, port, speed=speed, shift_to_now=now or demo, faults=faults, host=host
    )
    with stop_request() as stop, server:
        for path, reason in found.skipped if found else ():
            tell(f"Skipped {path}: {reason}.")
        held = "simulated"
        if source.end_ns is not None:
            held = f"{format_time(source.start_ns)} to {format_time(source.end_ns)}"
        tell(
            f"Serving {counted(len(source.channels()), 'channel')}, {held}, at "
            f"{Address(host, server.port)}. The clock starts at the first request for data."
        )
        stop.wait(or_until=server.finished.is_set)
        if not (stop.is_made or server.failed):
            tell("The files have ended. Their data can be asked for until Ctrl-C.")
            stop.wait()


def _demo_source() -> "ReplaySource":
    from pillan.runtime.demo.project import demo_scenario
    from pillan.simulate.tape import SimulatedReplaySource
    from pillan.simulate.volcano import SimulatedVolcano

    start_ns = floor_to(time.time_ns(), SECOND_NS)
    return SimulatedReplaySource(SimulatedVolcano(scenario=demo_scenario(start_ns)), start_ns)
