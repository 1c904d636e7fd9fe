"""Tell the text below a table from a bad last row."""

import re

from pillan.formats.table.headings import fold

_OPENING = re.compile(
    r"```|©|\(c\) |https?://|www\.|\x1a$|[-=_*]{3,}$"
    r"|(?:grand |sub)?total(?:s|es)?\b"
    r"|(?:sources?|fuentes?|notes?|notas?|generated|generado|exported|exportado|downloaded"
    r"|descargado|copyright|credits?|end of|fin del?)[: ]"
    r"|\(?\d+ (?:rows?|records?|events?|filas?|registros?|eventos?)\b"
)
_WORD = re.compile(r"[^\W\d_]{2,}")
_VALUE = re.compile(r"[-+−.]?\d")


def could_be_footer(cells: list[str], width: int, set_apart: bool) -> bool:
    """Tell whether a row is a remark or a total, provided that no data follows it.

    When in doubt it is data, so that a mistake in it is reported. `set_apart` says that an empty
    row or another remark lies above it.
    """
    filled = [cell for cell in cells if cell]
    if _OPENING.match(fold(filled[0])):
        return True
    if any(_VALUE.match(cell) for cell in filled):
        return False
    words = len(_WORD.findall(filled[0]))
    if set_apart:
        return words >= 2 and (len(filled) == 1 or len(filled) != width)
    return words >= 3 and len(filled) == 1 and width > 1
