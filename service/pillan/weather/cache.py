"""A volcano's weather in memory. Reading years of hours takes a second."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine, func, select

from pillan.science.rates.series import Series
from pillan.science.rates.weather_series import splice
from pillan.store.history_revision import history_revision
from pillan.store.tables.history import weather
from pillan.weather.storage import MAIN_VALUES, weather_readings


class _Cached(NamedTuple):
    revision: int
    digest: tuple[object, ...]
    series: dict[str, Series]


_cache: WeakKeyDictionary[Engine, dict[tuple[str, bool], _Cached]] = WeakKeyDictionary()
_own = weather.c
_DIGEST = select(func.count(), func.max(_own.id), *(func.sum(_own[name]) for name in MAIN_VALUES))


def cached_weather(
    connection: Connection, volcano_id: str, centred: bool = False
) -> dict[str, Series]:
    known, key = _cache.setdefault(connection.engine, {}), (volcano_id, centred)
    cached, revision = known.get(key), history_revision(connection, volcano_id)
    if cached is None or cached.revision != revision:
        # An analyst's edit raises the revision too, and leaves the weather as it was.
        digest = tuple(connection.execute(_DIGEST.where(_own.volcano == volcano_id)).one())
        if cached is None or cached.digest != digest:
            readings = weather_readings(connection, volcano_id).values()
            cached = _Cached(revision, digest, splice(readings, centred=centred))
        cached = known[key] = cached._replace(revision=revision)
    return dict(cached.series)
