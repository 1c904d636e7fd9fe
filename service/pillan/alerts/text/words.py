"""Numbers, lengths of time and lists as they stand in an alert's sentence."""

from collections.abc import Sequence
from functools import cache
from math import ceil
from typing import Any

from pillan.model.phrasebook import Language, Phrasebook

_MINUTE_S, _HOUR_S, _DAY_S = 60, 3600, 86_400
_MAX_LISTED = 6


class AlertPhrasebook(Phrasebook):
    """Besides Python's own, a field may have one of these forms.

    | `amount` | an expected count or a ratio, with no more digits than it deserves |
    | `share` | 0.25 as 25 |
    | `error` | an error, which never reads as zero |
    | `last`, `last_min` | seconds, or minutes, as "the last 4 hours" |
    | `brief` | seconds as "5.2 h" |
    | `listed` | names, or the first few of them |
    """

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec:
            case "amount" if value < 0.01:
                return self("numbers.negligible")
            case "amount":
                format_spec = ",.0f" if value >= 10 else ".1g" if value < 1 else ".2g"
            case "share":
                value, format_spec = 100 * value, ".0f"
            case "error":
                value, format_spec = max(value, 0.01), ".2f"
            case "last" | "last_min":
                return self._last(value if format_spec == "last" else value * _MINUTE_S)
            case "brief":
                return self._brief(value)
            case "listed":
                return self._some(value)
        return super().format_field(value, format_spec)

    def _last(self, length_s: float) -> str:
        if length_s < _HOUR_S:
            return self("last.minutes", count=ceil(length_s / _MINUTE_S))
        if length_s <= 3 * _DAY_S:
            return self("last.hours", count=ceil(length_s / _HOUR_S))
        return self("last.days", count=ceil(length_s / _DAY_S))

    def _brief(self, length_s: float) -> str:
        if length_s < 2 * _HOUR_S:
            return self("brief.minutes", length=round(length_s / _MINUTE_S, 1))
        if length_s < 2 * _DAY_S:
            return self("brief.hours", length=round(length_s / _HOUR_S, 1))
        return self("brief.days", length=round(length_s / _DAY_S, 1))

    def _some(self, names: Sequence[str]) -> str:
        if len(names) > _MAX_LISTED + 1:
            names = [*names[:_MAX_LISTED], self("numbers.more", count=len(names) - _MAX_LISTED)]
        return self.listed(names)


@cache
def alert_words(language: Language) -> AlertPhrasebook:
    return AlertPhrasebook(__package__, language)
