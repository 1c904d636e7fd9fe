"""The `--plot` option."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.output import tell
from pillan.plots.files import check_figure_file, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _checked(file: Path | None) -> Path | None:
    if file:
        check_figure_file(file)
    return file


Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        callback=_checked,
        help="Draw them in place of the table: a .png, .pdf or .svg.",
    ),
]


def write_plot(figure: "Figure", file: Path) -> None:
    save_figure(figure, file)
    tell(f"Wrote {file}.")
