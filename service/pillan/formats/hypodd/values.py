"""Numbers as Fortran's free format reads them."""

import math
import re

from pillan.formats.textfile import quoted
from pillan.model.errors import InputError

_NOT_OF_A_NUMBER = str.maketrans("dD−", "ee-")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")


def fields_of(text: str) -> list[str]:
    """Split at blanks and commas. Where blanks part the values, a comma inside one is decimal."""
    fields = text.split()
    if "," not in text:
        return fields
    if len(fields) > 1 and all("," not in f or _DECIMAL_COMMA.fullmatch(f) for f in fields):
        return [each.replace(",", ".") for each in fields]
    return text.replace(",", " ").split()


def as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.translate(_NOT_OF_A_NUMBER))
        except ValueError:
            return None
    return value if math.isfinite(value) else None


def number(text: str, name: str, low: float = -1e9, high: float = 1e9) -> float:
    value = as_number(text)
    if value is None:
        raise InputError(f"the {name} {quoted(text)} is not a number")
    if not low <= value <= high:
        raise InputError(f"the {name}, {value:g}, is not between {low:g} and {high:g}")
    return value


def whole(text: str, name: str) -> int:
    value = number(text, name, -1e15, 1e15)
    if not value.is_integer():
        raise InputError(f"the {name} {quoted(text)} is not a whole number")
    return int(value)
