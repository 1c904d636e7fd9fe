import numpy as np

from pillan.model.time import HOUR_NS, parse_time
from pillan.store import bulk
from pillan.store.database import Database
from pillan.store.tables.history import weather


def test_arrays_hold_what_the_rows_do(database_url, monkeypatch):
    monkeypatch.setattr(bulk, "_ROWS_AT_ONCE", 3)
    rng, own = np.random.default_rng(2), weather.c
    # Before and after 1970, and with more rows at one time than a piece holds.
    times_ns = parse_time("1969-12-31T20:00:00.000123") + HOUR_NS * rng.integers(8, size=50)
    values = [None, 0.0, -0.35, 1e-9, -122.123456789, *rng.normal(size=45).round(9).tolist()]
    rows = [
        {"volcano": "llaima", "station": str(k), "modelled": False, "temperature_c": value}
        | dict.fromkeys(("time", "start_time", "end_time"), time_ns)
        for k, (time_ns, value) in enumerate(zip(times_ns.tolist(), values, strict=True))
    ]
    columns = own.id, own.time, own.temperature_c
    with Database(database_url, ["llaima"]) as database, database.write("llaima") as connection:
        connection.execute(weather.insert(), rows)
        ids, *read = bulk.read_arrays(connection, columns, own.id != 7, own.time)
        none = bulk.read_arrays(connection, columns, own.id < 0, own.time)
    assert sorted(ids) == [each for each in range(1, 51) if each != 7]
    np.testing.assert_array_equal(read[0], times_ns[ids - 1])
    np.testing.assert_array_equal(read[1], np.array(values, dtype=float)[ids - 1])
    assert [(each.size, each.dtype.kind) for each in none] == [(0, "i"), (0, "i"), (0, "f")]
