"""A figure as a bulletin holds it."""

import io

from matplotlib.figure import Figure

from pillan.bulletin.document import Picture
from pillan.plots.figures import finished

_DOTS_PER_IN = 170


def picture(figure: Figure, caption: str) -> Picture:
    finished(figure).savefig(file := io.BytesIO(), format="png", dpi=_DOTS_PER_IN)
    return Picture(file.getvalue(), caption)
