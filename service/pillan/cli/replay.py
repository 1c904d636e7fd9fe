"""`pillan replay`."""

from typing import Annotated

import typer

from pillan.cli.options import Waveforms
from pillan.cli.output import tell
from pillan.cli.stopping import stop_request
from pillan.model.address import SEEDLINK_PORT
from pillan.model.time import format_time
from pillan.model.wording import counted

commands = typer.Typer()


@commands.command()
def replay(
    paths: Waveforms,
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
) -> None:
    """Serve waveform files over SeedLink on loopback, to rehearse a crisis."""
    from pillan.formats.waveforms import find_waveform_files
    from pillan.seedlink.faults import Faults
    from pillan.seedlink.server import HOST, ReplayServer
    from pillan.seedlink.tape import FileTape

    faults = Faults(drop, delay, repeat, reorder, delay_s, cut_after_s, seed)
    found = find_waveform_files(paths)
    tape = FileTape(found.files, tell)
    server = ReplayServer(tape, port, speed=speed, shift_to_now=now, faults=faults)
    with stop_request() as stop, server:
        for path, reason in found.skipped:
            tell(f"Skipped {path}: {reason}.")
        tell(
            f"Serving {counted(len(tape.channels()), 'channel')}, {format_time(tape.start_ns)} to "
            f"{format_time(tape.end_ns)}, at {HOST}:{server.port}. "
            "The clock starts at the first request for data."
        )
        stop.wait(or_until=server.finished.is_set)
        if not (stop.is_made or server.failed):
            tell("The files have ended. Their data can be asked for until Ctrl-C.")
            stop.wait()
