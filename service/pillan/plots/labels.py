"""The words and numbers on a figure, in a language. The words are in en.toml and es.toml."""

from pillan.model.phrasebook import Language, Phrasebook
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, to_datetime

PACKAGE = "pillan.plots"

_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class Labels(Phrasebook):
    def __init__(self, language: Language) -> None:
        super().__init__(PACKAGE, language)

    def heads(self, key: str) -> list[str]:
        return self(key).split(" | ")

    def number(self, value: float | None, form: str = "") -> str:
        return self.format_field(value, form)

    def month(self, time_ns: int) -> str:
        return self.heads("dates.months")[to_datetime(time_ns).month - 1]


ENGLISH = Labels(Language.EN)


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def bin_name(width_ns: int) -> str:
    """Return what follows "per", as "day" or "3 hours"."""
    units = {"day": DAY_NS, "hour": HOUR_NS, "minute": MINUTE_NS}
    name = next(name for name, unit_ns in units.items() if width_ns % unit_ns == 0)
    return name if width_ns == units[name] else f"{width_ns // units[name]} {name}s"
