"""The `pillan` command: its list of commands, and how it ends."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, NoReturn

import typer

from pillan.cli import (
    alerts,
    backtest,
    backups,
    classes,
    dvv,
    greens,
    imports,
    invert,
    listings,
    locate,
    magnitudes,
    processing,
    rates,
    replay,
    report,
    service,
    setup,
    stations,
    swarms,
    templates,
    tokens,
)
from pillan.cli.help import CommandsByPurpose
from pillan.cli.options import Config
from pillan.cli.output import printable
from pillan.model.errors import PillanError
from pillan.model.version import __version__

MISTAKE, INTERRUPTED, PIPE_CLOSED = 2, 130, 141

app = typer.Typer(
    name="pillan",
    help="Real-time monitoring of volcanic earthquakes. Start with `pillan demo` or `pillan init`.",
    epilog="`pillan COMMAND --help` says more, and gives the options.",
    cls=CommandsByPurpose,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
for _group in (
    setup,
    service,
    processing,
    replay,
    imports,
    classes,
    listings,
    stations,
    templates,
    locate,
    magnitudes,
    greens,
    invert,
    rates,
    backtest,
    swarms,
    dvv,
    alerts,
    report,
    tokens,
    backups,
):
    app.add_typer(_group.commands)


@app.callback(invoke_without_command=True)
def _before_any_command(
    context: typer.Context,
    config: Config = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        typer.echo(f"pillan {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # The matrices are small, and BLAS threads that spin would starve the other roles.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(run(arguments))


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        status: int | None = _command().main(arguments, "pillan", standalone_mode=False)
        sys.stdout.flush()
    except PillanError as error:
        return _fail(str(error), MISTAKE)
    except (typer.Abort, KeyboardInterrupt):
        status = INTERRUPTED
    except typer.TyperException as error:
        return _fail(" ".join(error.format_message().split()), MISTAKE)
    except BrokenPipeError:
        # Python would report the pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    if status == INTERRUPTED:
        return _fail("Interrupted. Run the command again to go on from here.", INTERRUPTED)
    return status or 0


@cache
def _command() -> Any:
    return typer.main.get_command(app)


def _fail(message: str, status: int) -> int:
    typer.echo(printable(message), err=True)
    return status
