"""Who gives an order."""

import getpass
from typing import Annotated

import typer

from pillan.cli.output import printable

Author = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="By default, your login name.")
]


def author_of(by: str | None) -> str:
    try:
        return printable((by or "").strip() or getpass.getuser())[:100]
    except (KeyError, OSError):  # a container's user often has no name
        return "the command line"
