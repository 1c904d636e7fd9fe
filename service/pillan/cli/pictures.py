"""The `--plot` option."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.output import tell
from pillan.files.writing import writing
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


def save_figures(folder: Path, figures: Mapping[str, "Figure"]) -> None:
    """Write each as a PNG file of its name."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        write_plot(figure, folder / f"{name}.png")
