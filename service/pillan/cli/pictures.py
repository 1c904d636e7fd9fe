"""Figures and other files that a command writes."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from pillan.files.writing import writing
from pillan.model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_picture(file: Path) -> None:
    """Refuse a name before any work is done for it."""
    if file.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{file} should end in .png, .pdf or .svg.")


def save_picture(figure: "Figure", file: Path, dpi: int) -> None:
    figure.savefig(drawn := io.BytesIO(), format=file.suffix[1:].lower(), dpi=dpi)
    with writing(file):
        file.write_bytes(drawn.getvalue())
