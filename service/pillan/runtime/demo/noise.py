"""The demo's simulated correlation functions, which go through the real measurement."""

from itertools import combinations

import numpy as np

from pillan.dvv.function_storage import store_functions
from pillan.dvv.measuring import measure_due
from pillan.jobs.reporter import Reporter
from pillan.model.arrays import Floats, Integers
from pillan.model.noise import DailyFunction, Origin, pair_name
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, ceil_to, floor_to
from pillan.science.rates.series import Series
from pillan.science.rates.weather_series import splice
from pillan.settings.project import Volcano
from pillan.simulate.noise import SimulatedCoda
from pillan.store.database import Database
from pillan.store.provenance import provenance_id
from pillan.weather.storage import weather_readings

DROP_PERCENT = 0.4
"""Velocity falls by this in the month before the earlier swarm, and heals in the next three."""

_STATIONS = ("XX.AGU", "XX.CON", "XX.PIC")
_FALL_NS, _HEALING_NS, _BEFORE_NS = 30 * DAY_NS, 90 * DAY_NS, 430 * DAY_NS
_PERCENT_PER_DEGREE, _WARMTH_KEPT_A_DAY = 0.012, 0.6
_RATE_HZ, _MAX_LAG_S = 16.0, 12.0


def store_demo_noise(database: Database, volcano: Volcano, swarm_ns: int, end_ns: int) -> None:
    """Store and measure three pairs, from over a year before `swarm_ns` to the last whole day."""
    span = Span(ceil_to(swarm_ns - _BEFORE_NS, DAY_NS), floor_to(end_ns, DAY_NS))
    days_ns = np.arange(*span, DAY_NS)
    with database.read() as connection:
        weather = splice(weather_readings(connection, volcano.id).values(), centred=True)
    truth = _true_dvv_percent(days_ns, weather["temperature"], swarm_ns)
    origin = Origin((_RATE_HZ,), (0.0, _RATE_HZ / 2))
    with database.write(volcano.id) as connection:
        made_id = provenance_id(connection, {"simulated": "correlations"})
        for seed, stations in enumerate(combinations(_STATIONS, 2)):
            rows = SimulatedCoda(seed, (0.2, 6.0)).days(truth, 0.2, _RATE_HZ, _MAX_LAG_S)
            functions = [
                DailyFunction(day_ns, row, _RATE_HZ, origin, 1.0)
                for day_ns, row in zip(days_ns.tolist(), rows.astype(np.float32), strict=True)
            ]
            store_functions(connection, volcano.id, pair_name(*stations), functions, made_id)
    measure_due(database, volcano, Reporter())


def _true_dvv_percent(days_ns: Integers, temperature: Series, swarm_ns: int) -> Floats:
    degrees = temperature.mean_between(days_ns, days_ns + DAY_NS)
    degrees = np.nan_to_num(degrees - np.nanmean(degrees))
    warmth = np.convolve(degrees, _WARMTH_KEPT_A_DAY ** np.arange(20))[: len(degrees)]
    drop = np.interp(days_ns - swarm_ns, (-_FALL_NS, 0, _HEALING_NS), (0, DROP_PERCENT, 0))
    return np.asarray(_PERCENT_PER_DEGREE * (1 - _WARMTH_KEPT_A_DAY) * warmth - drop)
