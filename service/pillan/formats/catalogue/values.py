"""Check and tidy the values that every catalogue format holds."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from pillan.formats.catalogue.labels import class_of
from pillan.formats.table.numbers import check_position
from pillan.formats.table.stamps import day_ns
from pillan.formats.table.table import MISSING, clean_text
from pillan.formats.textfile import quoted
from pillan.model.catalogue import CatalogueEvent, Phase, Pick
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.time import HOUR_NS, MINUTE_NS, to_ns

MAX_TEXT_CHARACTERS = 200
DEPTH_RANGE_KM = (-10.0, 800.0)
MAGNITUDE_RANGE = (-6.0, 10.0)
NO_DEPTH = frozenset({-99.0, -99.9, -999.0, -999.9, -9999.0})
NO_MAGNITUDE = NO_DEPTH | {-5.0, -9.0, -9.9, -9.99, -10.0, 9.9, 9.99, 99.0, 99.9, 999.0}

_MAGNITUDE_TYPES = {"l": "ML", "d": "Md", "c": "Mc", "w": "Mw", "s": "Ms", "h": "Mh", "lv": "MLv"}
_FIRST_ARRIVAL = re.compile(r"[ie]?([ps])[gnb*1]?", re.IGNORECASE)
_LONGEST_TRAVEL_NS = HOUR_NS


def number(text: str, name: str) -> float | None:
    """Read a number from a fixed format, in which a blank means unknown."""
    try:
        value = float(text) if text.strip().lower() not in MISSING else None
    except ValueError:
        value = math.inf
    if value is not None and not abs(value) < 1e9:
        raise InputError(f"the {name} {quoted(text.strip())} is not a number in range")
    return value


def clock_ns(hour: str, minute: str, second: str) -> int:
    """Return the time since midnight. Locators let hours and seconds run past their ends."""
    try:
        hours, minutes, seconds = (float(part.strip() or 0) for part in (hour, minute, second))
    except ValueError:
        hours = minutes = seconds = math.nan
    if not (0 <= hours < 48 and 0 <= minutes <= 60 and -60 < seconds < 1000):
        raise InputError(f"{quoted(':'.join((hour, minute, second)))} is not a time of day")
    return int(hours) * HOUR_NS + int(minutes) * MINUTE_NS + to_ns(seconds)


def date_ns(year: str, month: str, day: str) -> int:
    """Return the start of a day. Two digits stand for 1969 to 2068."""
    try:
        century = 0 if int(year) > 99 else 1900 if int(year) >= 69 else 2000
        return day_ns(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        written = "-".join(part.strip() for part in (year, month, day))
        raise InputError(f"{quoted(written)} is not a date between 1700 and 2250") from None


def text_or_none(text: str | None, name: str) -> str | None:
    text = clean_text(text or "")
    if len(text) > MAX_TEXT_CHARACTERS:
        raise InputError(f"the {name} is longer than the limit of {MAX_TEXT_CHARACTERS} characters")
    return None if text.lower() in MISSING else text


@lru_cache(maxsize=256)
def phase_of(name: str) -> Phase | None:
    """Return P or S for a direct arrival, and None for amplitudes, codas and later phases."""
    found = _FIRST_ARRIVAL.fullmatch(name.strip())
    if not found:
        return None
    return "P" if found[1] in "Pp" else "S"


def station_name(code: str, network: str = "") -> str:
    if not (name := text_or_none(code, "station")):
        raise InputError("a pick has no station")
    name = f"{network.strip()}.{name}" if network.strip() else name
    return unicodedata.normalize("NFKC", name).upper()


@lru_cache(maxsize=256)
def _magnitude_type(written: str | None) -> str | None:
    """Give one spelling to l, ml and ML. Only mb and mB differ by their case."""
    name = text_or_none(written, "magnitude type")
    if name is None or name in {"b", "B", "mb", "mB"}:
        return name and "m" + name[-1]
    return _MAGNITUDE_TYPES.get(name.lower().removeprefix("m"), name)


def checked_event(
    time_ns: int | None,
    *,
    label: str | None = None,
    event_class: EventClass | None = None,
    source_id: str | None = None,
    family: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    depth_km: float | None = None,
    magnitude: float | None = None,
    magnitude_type: str | None = None,
    picks: Iterable[Pick] = (),
) -> CatalogueEvent:
    """Build an event, with placeholders as unknown, or say what is impossible about it."""
    longitude = check_position(latitude, longitude)
    if latitude == longitude == 0:
        latitude = longitude = None
        depth_km = depth_km or None
    depth_km = _within(depth_km, DEPTH_RANGE_KM, NO_DEPTH, "depth in km")
    magnitude = _within(magnitude, MAGNITUDE_RANGE, NO_MAGNITUDE, "magnitude")
    ordered = tuple(sorted(dict.fromkeys(picks), key=lambda pick: pick.time_ns))
    if time_ns is None and not ordered:
        raise InputError("the event has neither a time nor a pick")
    start_ns = ordered[0].time_ns if time_ns is None else time_ns
    for pick in ordered[:1] + ordered[-1:]:
        if abs(pick.time_ns - start_ns) > _LONGEST_TRAVEL_NS:
            raise InputError(f"the pick at {quoted(pick.station)} is over an hour from its event")
    label = text_or_none(label, "label")
    return CatalogueEvent(
        time_ns=start_ns,
        event_class=event_class or class_of(label or "") or EventClass.UNKNOWN,
        label=label,
        source_id=text_or_none(source_id, "id"),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth_km,
        magnitude=magnitude,
        magnitude_type=None if magnitude is None else _magnitude_type(magnitude_type),
        picks=ordered,
        time_is_first_pick=time_ns is None,
        family=text_or_none(family, "family") if family else None,
    )


def _within(
    value: float | None, limits: tuple[float, float], unknown: frozenset[float], name: str
) -> float | None:
    if value is None or value in unknown:
        return None
    if not limits[0] <= value <= limits[1]:
        raise InputError(f"the {name}, {value:g}, is not between {limits[0]:g} and {limits[1]:g}")
    return value
