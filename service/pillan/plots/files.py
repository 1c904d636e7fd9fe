"""Figures as files. Matplotlib is loaded late, so that a bad name is refused at once."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from pillan.files.writing import write_whole, writing
from pillan.model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DOTS_PER_IN = 300


def check_figure_file(file: Path) -> None:
    if file.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{file} should end in .png, .pdf or .svg.")


def save_figure(figure: "Figure", file: Path) -> None:
    """Write it as its name says, fit for print."""
    from matplotlib import rc_context

    check_figure_file(file)
    # Journals refuse the Type 3 fonts that are the default, and savefig has no option for it.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(drawn := io.BytesIO(), format=file.suffix[1:].lower(), dpi=PRINT_DOTS_PER_IN)
    with writing(file):
        write_whole(file, drawn.getvalue())
