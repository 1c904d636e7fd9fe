"""Open-Meteo's JSON answer, whether saved in a file or just fetched."""

import json
import math
from typing import Any

from pillan.formats.table.headings import unit_named
from pillan.formats.table.stamps import parse_count, parse_stamp
from pillan.formats.textfile import WrongKindError, quoted
from pillan.formats.weather.columns import is_possible
from pillan.formats.weather.intervals import step_spans
from pillan.formats.weather.units import SCALES, Quantity, convert
from pillan.model.errors import InputError
from pillan.model.nesting import read_json
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS
from pillan.model.weather import WeatherRecord

HOURLY_VARIABLES = ("temperature_2m", "precipitation", "wind_speed_10m", "snowfall")

_SECTIONS = ("hourly", "minutely_15", "daily")
_WIND = ("wind_speed_10m", "windspeed_10m", "wind_speed_10m_mean", "windspeed_10m_mean")
_VARIABLES: tuple[tuple[Quantity, tuple[str, ...]], ...] = (
    ("temperature", ("temperature_2m", "temperature_2m_mean")),
    ("precipitation", ("precipitation", "precipitation_sum", "rain", "rain_sum")),
    ("wind", _WIND),
    ("temperature", ("temperature_2m_min",)),
    ("temperature", ("temperature_2m_max",)),
    ("snowfall", ("snowfall", "snowfall_sum")),
)


def place_name(latitude: float, longitude: float) -> str:
    return f"Open-Meteo {latitude:.2f},{longitude:.2f}"


def daily_mean(low: float, high: float) -> float:
    return round((low + high) / 2, 4)


def fixed_zone(offset_s: float) -> str:
    """Open-Meteo keeps one offset throughout an answer, even across a change of the clocks."""
    if not abs(offset_s) <= 14 * 3600:
        raise ValueError(offset_s)
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours}:{minutes:02}"


def parse_answer(text: str | bytes, station: str | None = None) -> list[WeatherRecord]:
    """Return the hours of an answer or, if it has none, its days. Some may be forecasts.

    An error's message is a cause, to which the caller adds the file or the server.
    """
    try:
        answer = read_json(text if isinstance(text, str) else text.decode("utf-8-sig"))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is broken or cut short at line {error.lineno}") from None
    except ValueError:
        raise InputError("it cannot be read as JSON") from None
    places = answer if isinstance(answer, list) and answer else [answer]
    return [r for place in places for r in _place(place, station if len(places) == 1 else None)]


def _number(value: object, name: str) -> float:
    try:
        if isinstance(value, int | float | str) and math.isfinite(number := float(value)):
            return number
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{name} is {'missing' if value is None else quoted(str(value))}, not a number"
    )


def _place(place: Any, station: str | None) -> list[WeatherRecord]:
    place = place if isinstance(place, dict) else {}
    if place.get("error"):
        raise InputError(f"it holds Open-Meteo's refusal, {quoted(str(place.get('reason')))}")
    sections = [name for name in _SECTIONS if isinstance(place.get(name), dict)]
    known = {name for _, names in _VARIABLES for name in names}
    section = next((name for name in sections if known & set(place[name])), None)
    if section is None:
        raise WrongKindError("it holds no temperature, precipitation, wind or snow from Open-Meteo")
    station = station or place_name(*(_number(place.get(k), k) for k in ("latitude", "longitude")))
    stamps_ns = _stamps(place, section)
    if section == "daily":
        spans = [Span(stamp_ns, stamp_ns + DAY_NS) for stamp_ns in stamps_ns]
    else:
        ordered = sorted(set(stamps_ns))
        by_stamp = dict(zip(ordered, step_spans(ordered, stamp_opens=False), strict=True))
        spans = [by_stamp[stamp_ns] for stamp_ns in stamps_ns]
    columns = [_values(place, section, quantity, names, spans) for quantity, names in _VARIABLES]
    records = []
    for stamp_ns, span, *values in zip(stamps_ns, spans, *columns, strict=True):
        mean, rain, wind, low, high, snowfall = values
        if mean is None and low is not None and high is not None:
            mean = daily_mean(low, high)
        if any(value is not None for value in values):
            measured = mean, rain, wind, low, high
            records.append(
                WeatherRecord(station, stamp_ns, span[0], span[1], *measured, True, None, snowfall)
            )
    return records


def _stamps(place: dict[str, Any], section: str) -> list[int]:
    offset_s = _number(place.get("utc_offset_seconds"), "utc_offset_seconds")
    times = place[section].get("time")
    if not abs(offset_s) <= 14 * 3600 or not isinstance(times, list):
        raise InputError(f"{section}.time is missing, or utc_offset_seconds is impossible")
    stamps_ns = []
    for index, time in enumerate(times):
        try:
            if isinstance(time, int | float) and not isinstance(time, bool):
                stamps_ns.append(parse_count(str(time), SECOND_NS))
            else:
                clock_ns, own_ns, _ = parse_stamp(str(time) if str(time)[:4].isdigit() else "")
                offset_ns = round(offset_s) * SECOND_NS if own_ns is None else own_ns
                stamps_ns.append(clock_ns - offset_ns)
        except (ValueError, ArithmeticError):
            raise InputError(
                f"{section}.time[{index}], {quoted(str(time))}, is not a time"
            ) from None
    return stamps_ns


def _values(
    place: dict[str, Any],
    section: str,
    quantity: Quantity,
    names: tuple[str, ...],
    spans: list[Span],
) -> list[float | None]:
    name = next((name for name in names if name in place[section]), None)
    if name is None:
        return [None] * len(spans)
    written, units = place[section][name], place.get(f"{section}_units")
    if not isinstance(written, list) or len(written) != len(spans):
        raise InputError(f"{section}.{name} does not hold one value for each time")
    unit = unit_named(str(units.get(name))) if isinstance(units, dict) else None
    if unit is None or unit not in SCALES[quantity]:
        raise InputError(f"{section}_units gives no known unit for {name}")
    values: list[float | None] = []
    for index, (value, span) in enumerate(zip(written, spans, strict=True)):
        if value is None or value != value:
            values.append(None)
            continue
        where = f"{section}.{name}[{index}]"
        values.append(converted := convert(_number(value, where), quantity, unit))
        if not is_possible(converted, quantity, span):
            raise InputError(f"{where}, {quoted(str(value))}, is not a possible {quantity}")
    return values
