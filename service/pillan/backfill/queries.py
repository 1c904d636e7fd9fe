"""The rows of `pillan backfill`."""

from fnmatch import fnmatchcase

from typing_extensions import TypedDict

from pillan.backfill.filling import FillTotals
from pillan.backfill.source import is_pattern
from pillan.model.time import SECOND_NS


class BackfillRow(TypedDict):
    volcano: str
    channel: str
    fetched_s: float
    lacking_s: float
    """Afterwards."""


def backfill_rows(volcano_id: str, tally: FillTotals) -> list[BackfillRow]:
    """A pattern gives way to the channels that came for it."""
    lacked, filled = +tally.lacked, +tally.filled
    for pattern in list(filter(is_pattern, lacked)):
        if found := [each for each in filled if fnmatchcase(each, pattern)]:
            lacked.update(dict.fromkeys(found, lacked.pop(pattern)))
        elif any(each.split(".")[1] == pattern.split(".")[1] for each in filled):
            del lacked[pattern]
    return [
        {
            "volcano": volcano_id,
            "channel": channel,
            "fetched_s": round(filled[channel] / SECOND_NS, 2),
            "lacking_s": round(max(0, lacked[channel] - filled[channel]) / SECOND_NS, 2),
        }
        for channel in sorted(lacked | filled)
    ]
