"""Storing weather records, and reading them as arrays."""

from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, select

from pillan.model.weather import WeatherRecord
from pillan.science.rates.weather_series import Readings
from pillan.store.bulk import read_arrays
from pillan.store.columns import as_stored
from pillan.store.history_revision import mark_history_changed
from pillan.store.tables.history import weather
from pillan.store.tally import Tally

MAIN_VALUES = (
    "temperature_c",
    "precipitation_mm",
    "wind_speed_m_s",
    "snow_water_mm",
    "snowfall_cm",
)
"""Those that the rates use."""
_VALUES = (*MAIN_VALUES, "temperature_min_c", "temperature_max_c")
_UPDATE = weather.update().where(weather.c.id == bindparam("row_id"))


def store_weather(
    connection: Connection, volcano_id: str, records: Iterable[WeatherRecord]
) -> Tally:
    """Add or revise one record for each station and interval. An unknown value erases nothing.

    A name in another letter case is the stored station's.
    """
    stored = connection.scalars(select(weather.c.station).filter_by(volcano=volcano_id).distinct())
    names = {name.casefold(): name for name in stored}
    tally, station_of = Tally(), attrgetter("station")
    for given, own in groupby(sorted(records, key=station_of), station_of):
        station = names.setdefault(given.casefold(), given)
        _store_station(connection, {"volcano": volcano_id, "station": station}, list(own), tally)
    if tally.changed:
        mark_history_changed(connection, volcano_id)
    return tally


def _store_station(
    connection: Connection, key: dict[str, str], records: list[WeatherRecord], tally: Tally
) -> None:
    starts_ns = [each.start_ns for each in records]
    query = select(weather).filter_by(**key)
    query = query.where(weather.c.start_time.between(min(starts_ns), max(starts_ns)))
    stored = {(r["start_time"], r["end_time"]): r for r in connection.execute(query).mappings()}
    new, revised = [], []
    for record in records:
        start_ns, end_ns = as_stored(record.start_ns), as_stored(record.end_ns)
        row: dict[str, Any] = {name: getattr(record, name) for name in (*_VALUES, "modelled")}
        if (old := stored.get((start_ns, end_ns))) is None:
            times = {"time": record.time_ns, "start_time": start_ns, "end_time": end_ns}
            new.append(key | times | row)
        elif any(value not in (None, old[name]) for name, value in row.items()):
            kept = {name: old[name] for name, value in row.items() if value is None}
            revised.append(row | kept | {"row_id": old["id"]})
    for statement, rows in ((weather.insert(), new), (_UPDATE, revised)):
        if rows:
            connection.execute(statement, rows)
    tally.new += len(new)
    tally.revised += len(revised)
    tally.unchanged += len(records) - len(new) - len(revised)


def weather_readings(connection: Connection, volcano_id: str) -> dict[str, Readings]:
    """Return all of a volcano's weather, by station."""
    own = weather.c
    columns, is_own = list(own["start_time", "end_time", *MAIN_VALUES]), own.volcano == volcano_id
    found = {}
    for station in sorted(connection.scalars(select(own.station).where(is_own).distinct())):
        arrays = read_arrays(connection, columns, is_own & (own.station == station))
        order = np.lexsort(arrays[1::-1])
        found[station] = Readings._make(each[order] for each in arrays)
    return found
