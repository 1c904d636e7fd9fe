"""`pillan token`."""

import time
from typing import Annotated

import typer

from pillan.cli.opening import connected, opened
from pillan.cli.options import Config, Format, RowFormat
from pillan.cli.output import print_rows, say, tell

commands = typer.Typer()
tokens = typer.Typer(help="Create, list and revoke the tokens that writes over HTTP need.")
commands.add_typer(tokens, name="token")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The person or program that holds it.")]


@tokens.callback(invoke_without_command=True)
def _list_by_default(
    context: typer.Context, row_format: Format = RowFormat.TABLE, config: Config = None
) -> None:
    if context.invoked_subcommand is None:
        list_tokens(row_format, config)


@tokens.command()
def create(name: Name, config: Config = None) -> None:
    """Print a new token. Only its hash is stored."""
    from pillan.store.tokens import create_token

    with opened(config) as store, store.database.write() as connection:
        token = create_token(connection, name.strip(), time.time_ns())
    typer.echo(token)
    tell("Keep it now: it cannot be shown again. Send it as `Authorization: Bearer TOKEN`.")


@tokens.command("list")
def list_tokens(row_format: Format = RowFormat.TABLE, config: Config = None) -> None:
    """List the tokens by name."""
    from pillan.views.service.tokens import TokenRow, token_rows

    with connected(config) as connection:
        empty = "There is no token: `pillan token create NAME` makes one."
        print_rows(token_rows(connection), TokenRow, row_format, when_empty=empty)


@tokens.command()
def revoke(name: Name, config: Config = None) -> None:
    """Refuse a token from now on."""
    from pillan.store.tokens import revoke_token

    with opened(config) as store, store.database.write() as connection:
        revoke_token(connection, name.strip(), time.time_ns())
    say(f"Revoked the token of {name}.")
