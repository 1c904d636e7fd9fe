"""Split a column's heading into its name, unit and time zone, and match it to a field."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from pillan.formats.textfile import quoted
from pillan.model.errors import InputError

Fields = Mapping[str, str]
"""Each field's accepted names, best first, with commas between. Case, accents, spaces and
punctuation do not count. An empty name accepts a column with no heading."""

Named = Mapping[str, tuple[str, str | None]]
"""The heading that the user names for a field, and the unit if the field was given with one."""

ANY_HEADING = "*"
"""In place of a field's names: it takes every column that has a heading."""

LOCAL = "local"
"""The zone of a heading that says its times are local without saying where."""

_UNITS = {
    "km": "km kms kmbsl kmbnm kilometers kilometres kilometros",
    "m": "m meters metres metros mts msnm masl",
    "cm": "cm",
    "mm": "mm millimeters millimetres milimetros lm2 kgm2",
    "mm/h": "mmh mmh1 mmhr mmhora",
    "mm/d": "mmd mmd1 mmday mmdia",
    "ft": "ft feet pies",
    "in": "in inch inches pulgadas",
    "c": "c degc degreesc celsius degreescelsius gradosc gradoscelsius",
    "f": "f degf degreesf fahrenheit degreesfahrenheit",
    "k": "k kelvin",
    "m/s": "ms ms1 mps mseg",
    "km/h": "kmh kmh1 kph kmhr",
    "mph": "mph",
    "kn": "kn kt kts knots nudos",
    "deg": "deg degree degrees grados decimal decimaldegrees gradosdecimales dd wgs84",
    "n": "n degn north norte",
    "s": "s sec seconds seg segundos degs south sur",
    "e": "e dege east este",
    "w": "w degw west o oeste",
}
_UNIT_BY_SPELLING = {word: unit for unit, words in _UNITS.items() for word in words.split()}

_UTC = re.compile(r"(?<![a-z])(?:utc|gmt|ut|tu)(?![a-z])(?: ?([+-]) ?(\d{1,2}(?::?\d\d)?))?")
_LOCAL = re.compile(
    r"(?<![a-z])(?:local|lt|hl|lst|chile|chilena|clt|clst|art|cot|ect|pet|wib|wita|jst|"
    r"(?:ak|nz|[pmceh])[sd]t|[cw]es?t)(?![a-z])"
)
_DATE_PATTERN = re.compile(r"(dd\W?mm|mm\W?dd)\W?(?:yy|aa)(?:yy|aa)?")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[a-z0-9%]+")


def fold(text: str) -> str:
    """Return lower case without accents."""
    if not text.isascii():
        # The ordinal sign stands in for the degree sign, and would decompose to an "o".
        text = unicodedata.normalize("NFKD", text.replace("º", "°").replace("−", "-"))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return text.lower()


def unit_named(text: str) -> str | None:
    """Return the standard symbol for any spelling of a unit."""
    letters = "".join(_WORD.findall(fold(text)))
    return _UNIT_BY_SPELLING.get(letters) if letters else "deg" if "°" in fold(text) else None


@dataclass(frozen=True, slots=True)
class ColumnHeading:
    text: str
    readings: tuple[tuple[str, str | None], ...]
    """Each (name, unit) that the text can stand for: `depth_km` is also `depth` in km."""
    zone: str | None
    day_first: bool | None

    @classmethod
    def parse(cls, text: str) -> "ColumnHeading":
        rest = fold(text[:200])
        zone = None
        if found := _UTC.search(rest):
            zone = f"UTC{found[1] or ''}{found[2] or ''}"
        elif _LOCAL.search(rest):
            zone = LOCAL
        pattern = _DATE_PATTERN.search(rest)
        rest = _LOCAL.sub(" ", _UTC.sub(" ", rest))
        remarks = [remark.strip() for remark in _BRACKETED.findall(rest) if remark.strip()]
        # An unknown unit is kept as written, for the reader of the values to refuse.
        unit = (unit_named(remarks[-1]) or remarks[-1]) if remarks else None
        words = _WORD.findall(_BRACKETED.sub(" ", rest))
        readings = [("".join(words), unit)]
        for split in range(max(1, len(words) - 4), len(words)):
            if suffix := _UNIT_BY_SPELLING.get("".join(words[split:])):
                readings.append(("".join(words[:split]), suffix))
        return cls(text, tuple(readings), zone, pattern[1].startswith("d") if pattern else None)


@lru_cache(maxsize=256)
def _ranks(names: str) -> dict[str, int]:
    return {"".join(_WORD.findall(fold(name))): rank for rank, name in enumerate(names.split(","))}


def parse_columns(pairs: Sequence[str], fields: Fields) -> Named:
    """Read the values of `--column`. A field goes by any of its headings: `depth_m=Z`."""
    named: dict[str, tuple[str, str | None]] = {}
    for pair in pairs:
        name, equals, heading = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"--column {quoted(pair)} must be FIELD=HEADING, as in time=Fecha.")
        fitting = (
            {name: [(0, None)]} if name in fields else match([ColumnHeading.parse(name)], fields)
        )
        if not fitting:
            known = ", ".join(dict.fromkeys(_public_name(*each) for each in fields.items()))
            raise InputError(f"--column {quoted(pair)} names no field. The fields are {known}.")
        field = next(iter(fitting))
        if field in named:
            raise InputError(f"--column names two columns for {quoted(name)}.")
        named[field] = heading, fitting[field][0][1]
    return named


def _public_name(field: str, names: str) -> str:
    return "class" if names.startswith("class,") else field


def _position(headings: Sequence[ColumnHeading], text: str) -> int | None:
    """Return the column that is headed so: exactly, or else but for case, punctuation and unit."""
    name = ColumnHeading.parse(text).readings[0][0]
    exact = [at for at, each in enumerate(headings) if each.text == text]
    alike = [at for at, each in enumerate(headings) if name and each.readings[0][0] == name]
    return next(iter(exact + alike), None)


def match(
    headings: Sequence[ColumnHeading], fields: Fields, named: Named | None = None
) -> dict[str, list[tuple[int, str | None]]]:
    """Return the (position, unit) of each field's columns: those in UTC first, then by name.

    A `named` field has only the named column, and that column fits no other field.
    """
    matched, named = {}, named or {}
    for field, (text, unit) in named.items():
        if (at := _position(headings, text)) is not None:
            matched[field] = [(at, unit or headings[at].readings[-1][1])]
    taken = {places[0][0] for places in matched.values()}
    for field, names in fields.items():
        if field in named:
            continue
        ranks = _ranks(names)
        if names == ANY_HEADING:
            ranks = {each.readings[0][0]: 0 for each in headings if each.text}
        found = [
            ({None: 1, LOCAL: 2}.get(heading.zone, 0), ranks[name], position, unit)
            for position, heading in enumerate(headings)
            if position not in taken
            for name, unit in [reading for reading in heading.readings if reading[0] in ranks][:1]
        ]
        if found:
            matched[field] = [(position, unit) for _, _, position, unit in sorted(found)]
    return matched


def is_unit_or_zone(cell: str) -> bool:
    """Tell whether a cell could stand in a row of units below the header."""
    text = fold(cell).strip("()[] ")
    return bool(
        unit_named(text)
        or text in {"%", "-", "hpa", "db"}
        or _UTC.fullmatch(text)
        or _LOCAL.fullmatch(text)
        or re.fullmatch(r"(?:yyyy|aaaa|dd|mm|hh|ss|[-/:. t])+", text)
    )
