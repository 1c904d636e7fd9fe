"""The `weather` listing."""

from typing import Any

from sqlalchemy import Connection, Row, select
from typing_extensions import TypedDict

from pillan.model.time import TimeText, format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.store.tables.history import weather


class WeatherRow(TypedDict):
    volcano: str
    time: TimeText
    station: str
    temperature_c: float | None
    precipitation_mm: float | None
    wind_speed_m_s: float | None
    temperature_min_c: float | None
    temperature_max_c: float | None
    start: TimeText
    end: TimeText
    modelled: bool
    snow_water_mm: float | None
    snowfall_cm: float | None


def weather_page(
    connection: Connection, selection: Selection, station: str | None, window: Window
) -> Page[WeatherRow]:
    """Return records in the order of their stamps."""
    own = weather.c
    query = select(weather).where(*selection.conditions(weather))
    if station is not None:
        query = query.where(own.station == station.replace("\0", ""))  # PostgreSQL refuses NUL
    return query_page(connection, query, (own.time, own.id), window, _weather_row)


def _weather_row(row: Row[Any]) -> WeatherRow:
    return {
        "volcano": row.volcano,
        "time": format_time(row.time),
        "station": row.station,
        "temperature_c": rounded(row.temperature_c, 6),
        "precipitation_mm": rounded(row.precipitation_mm, 6),
        "wind_speed_m_s": rounded(row.wind_speed_m_s, 6),
        "temperature_min_c": rounded(row.temperature_min_c, 6),
        "temperature_max_c": rounded(row.temperature_max_c, 6),
        "start": format_time(row.start_time),
        "end": format_time(row.end_time),
        "modelled": row.modelled,
        "snow_water_mm": rounded(row.snow_water_mm, 6),
        "snowfall_cm": rounded(row.snowfall_cm, 6),
    }
