"""A language's phrases, numbers and dates. The phrases are in en.toml and es.toml."""

import math
from typing import Any

from pillan.model.phrasebook import Language, phrases
from pillan.model.time import format_day, parse_time, to_datetime
from pillan.plots.labels import Labels, power_of_ten

PACKAGE = "pillan.bulletin"
UNKNOWN = "–"

_NO_BREAK = "\N{NO-BREAK SPACE}"


class Words(Labels):
    """Besides Python's own, a field may have the form `time`, `day`, `amount` or `power`."""

    def __init__(self, language: Language) -> None:
        super().__init__(language)
        self._phrases = self._phrases | phrases(PACKAGE, language)

    def with_error(self, value: float | None, error: float | None, form: str = ".1f") -> str:
        if value is None or error is None:
            return self.number(value, form)
        least = 10.0 ** -int(form[-2])  # an error never reads as zero
        shown = self.number(value, form), self.number(max(error, least), form.lstrip("+"))
        return f"{_NO_BREAK}±{_NO_BREAK}".join(shown)

    def date(self, time_ns: int) -> str:
        moment = to_datetime(time_ns)
        return self("dates.day", day=moment.day, month=self.month(time_ns), year=str(moment.year))

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return UNKNOWN
        if format_spec == "time":
            return f"{stamp(value)}{_NO_BREAK}UTC"
        if format_spec == "day":
            return format_day(value)
        if format_spec == "power":
            mantissa, exponent = f"{value:.1e}".split("e")
            raised = power_of_ten(int(exponent))
            return f"{mantissa.translate(self._marks)}{_NO_BREAK}×{_NO_BREAK}{raised}"
        if format_spec == "amount":  # an expected count, with no more digits than it deserves
            format_spec = ",.0f" if value >= 10 else ".1f" if value >= 0.1 else ".2f"
        return super().format_field(value, format_spec)


def stamp(time: int | str | None, *, seconds: bool = False) -> str:
    """Write a time, or a listing's, as 2004-09-24 01:30. Its column or sentence says UTC."""
    if time is None:
        return UNKNOWN
    moment = to_datetime(parse_time(time) if isinstance(time, str) else time)
    return moment.strftime(f"%Y-%m-%d{_NO_BREAK}%H:%M{':%S' * seconds}")
