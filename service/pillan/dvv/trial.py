"""dv/v for settings other than the stored values', measured on the spot and not stored."""

from collections import defaultdict

from sqlalchemy import Connection

from pillan.dvv.function_storage import last_day_ns
from pillan.dvv.measuring import measure_pair
from pillan.dvv.storage import read_pairs
from pillan.model.noise import NETWORK, Value
from pillan.science.noise.network import network_series
from pillan.settings.project import Volcano


def trial_values(
    connection: Connection, volcano: Volcano
) -> tuple[dict[str, list[Value]], dict[str, str | None]]:
    """Return every day's values and any problem, each by pair."""
    settings, last_ns = volcano.settings.dvv, last_day_ns(connection, volcano.id) or 0
    found = {
        pair.name: measure_pair(connection, pair._replace(settings=None), settings, last_ns)
        for pair in read_pairs(connection, volcano.id)
        if pair.name != NETWORK
    }
    by_day: dict[int, dict[str, Value]] = defaultdict(dict)
    for name, own in found.items():
        for value in own.values:
            by_day[value.day_ns][name] = value
    days = (by_day[day_ns] for day_ns in sorted(by_day))
    network = list(network_series(days, same_reference=settings.reference is not None))
    values = {name: own.values for name, own in found.items()} | {NETWORK: network}
    return values, {name: own.basis.problem for name, own in found.items()}
