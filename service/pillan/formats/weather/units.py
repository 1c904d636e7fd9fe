"""The units of weather, and how they are settled where a file does not state them."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pillan.formats.table.headings import unit_named
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError

Quantity = Literal["temperature", "precipitation", "wind", "snow water", "snowfall"]
Units = dict[Quantity, str]
Values = Sequence[float | None]

# Each unit's (zero, factor): (value - zero) * factor is in °C, mm, m/s or, for snowfall, cm.
_Scales = dict[str, tuple[float, float]]
_WATER: _Scales = {"mm": (0, 1), "cm": (0, 10), "m": (0, 1000), "in": (0, 25.4)}
SCALES: dict[Quantity, _Scales] = {
    "temperature": {"c": (0, 1), "f": (32, 5 / 9), "k": (273.15, 1), "tenths": (0, 0.1)},
    "precipitation": _WATER | {"tenths": (0, 0.1), "mm/h": (0, 1), "mm/d": (0, 1)},
    "wind": {
        "m/s": (0, 1),
        "km/h": (0, 1 / 3.6),
        "mph": (0, 0.44704),
        "kn": (0, 1852 / 3600),
        "tenths": (0, 0.1),
    },
    "snow water": _WATER,
    "snowfall": {"mm": (0, 0.1), "cm": (0, 1), "m": (0, 100), "in": (0, 2.54)},
}
SYSTEMS: dict[str, Units] = {
    "metric": {"temperature": "c", "precipitation": "mm", "wind": "m/s"},
    "imperial": {"temperature": "f", "precipitation": "in", "wind": "mph"},
    "tenths": {"temperature": "tenths", "precipitation": "tenths", "wind": "tenths"},
}
SYMBOLS = {"c": "°C", "f": "°F", "k": "K", "in": "inches", "tenths": "metric tenths"}

_ENOUGH_WET_DAYS = 5


def parse_units(text: str | None) -> Units:
    """Read `--units`: systems or single units, with commas between. The later wins."""
    units: Units = {}
    for word in filter(None, map(str.strip, (text or "").lower().split(","))):
        unit = unit_named(word) or ""
        named = SYSTEMS.get(word) or {name: unit for name in SCALES if unit in SCALES[name]}
        if not named:
            raise InputError(
                f"--units {quoted(word)} is not known: write metric, imperial, tenths, "
                "or a list such as C,mm,km/h."
            )
        units |= named
    return units


def convert(value: float, quantity: Quantity, unit: str) -> float:
    zero, factor = SCALES[quantity][unit]
    return round((value - zero) * factor, 4) + 0.0


def _decimals(values: Values) -> int:
    """Return how many decimals the values need, up to 2. Spreadsheets add and drop zeros."""
    known = {value for value in values if value is not None}
    return next((n for n in (0, 1) if all(round(v, n) == round(v, 6) for v in known)), 2)


def ghcn_system(values: Mapping[Quantity, Values]) -> str | None:
    """Tell GHCN's three forms apart by their decimals, or return None if two of them fit.

    Station files hold whole tenths. Orders hold whole °F and hundredths of an inch, or °C and mm
    with one decimal.
    """
    temperatures, rain = values.get("temperature", []), values.get("precipitation", [])
    in_temperature, in_rain = _decimals(temperatures), _decimals(rain)
    wet_days = len({value for value in rain if value})
    if in_rain == 2:
        return None if in_temperature else "imperial"
    if in_temperature:
        return "metric" if in_temperature == 1 else None
    if in_rain == 1:
        return "metric" if wet_days >= _ENOUGH_WET_DAYS and not any(temperatures) else None
    beyond_fahrenheit = any(value and not -130 < value < 135 for value in temperatures)
    return "tenths" if wet_days >= _ENOUGH_WET_DAYS or beyond_fahrenheit else None


def implied_units(stated: Units, values: Mapping[Quantity, Values], in_spanish: bool) -> Units:
    """Return the units that a plain table leaves in no real doubt.

    Metric wind is never among them: m/s, km/h and knots are all in use.
    """
    kinds = set(stated.values())
    imperial = bool(kinds & {"f", "in"})
    metric = bool(kinds & {"c", "mm", "mm/h", "mm/d"}) or (in_spanish and not imperial)
    implied: Units = {}
    if metric != imperial:
        system = SYSTEMS["metric" if metric else "imperial"]
        implied = {name: unit for name, unit in system.items() if name != "wind"}
    temperatures = [value for value in values.get("temperature", []) if value is not None]
    if temperatures and min(temperatures) > 200 and _decimals(temperatures):
        implied["temperature"] = "k"
    return implied
