"""Figures as files. Matplotlib is loaded late, so that a bad name is refused at once."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from pillan.files.writing import write_whole
from pillan.model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DOTS_PER_IN = 300


def check_figure_file(file: Path) -> None:
    """Refuse a mistyped name before any work is done for it."""
    _format_of(file)
    if not file.parent.is_dir():
        raise InputError(f"Cannot write {file}: there is no folder {file.parent}.")


def save_figure(figure: "Figure", file: Path) -> None:
    """Write it as its name says, fit for print."""
    from matplotlib import rc_context

    # Journals refuse the Type 3 fonts that are the default, and savefig has no option for it.
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(drawn := io.BytesIO(), format=_format_of(file), dpi=PRINT_DOTS_PER_IN)
    write_whole(file, drawn.getvalue())


def _format_of(file: Path) -> str:
    if file.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{file} should end in .png, .pdf or .svg.")
    return file.suffix[1:].lower()
