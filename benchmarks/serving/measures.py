"""Simulated rows for the listings other than events, in the numbers that ten years would leave."""

import typing
from itertools import combinations

from pillan.bulletin.period import Period
from pillan.bulletin.storage import StoredBulletin
from pillan.dvv.storage import pair_id
from pillan.dvv.tables import dvv_values
from pillan.mechanisms import tables as source_tables
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.noise import NETWORK, pair_name
from pillan.model.phrasebook import Language
from pillan.model.source import Constraint, MechanismFigures, ScalingFigures
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.store import tables
from pillan.store.tables import amplitudes as amplitude_tables
from pillan.store.tables.history import episodes

STATIONS = [f"XX.S{number}" for number in range(8)]
CHANNELS = [f"{each}..HHZ" for each in STATIONS]
PAIRS = [pair_name(*each) for each in combinations(STATIONS[:5], 2)]
TREMORS, TREMOR_MINUTES, GAPS, MUTES, TENSORS, LAWS, MATCHES = 200, 90, 500, 200, 1500, 100, 100_000


def spread(span: Span, count: int) -> range:
    return range(*span, span.duration_ns // count // MINUTE_NS * MINUTE_NS)[:count]


def fill(connection, rng, span: Span, families: int, made: dict) -> None:
    """`made` holds the volcano and the provenance. A table takes the keys that it has."""
    pair_ids = [pair_id(connection, made["volcano"], name) for name in (*PAIRS, NETWORK)]
    for table, rows in (
        (dvv_values, (_dvv(rng, pair, day) for day in range(*span, DAY_NS) for pair in pair_ids)),
        (amplitude_tables.amplitude_hours, (_hour(rng, each) for each in range(*span, HOUR_NS))),
        (amplitude_tables.tremor_minutes, _tremor(rng, span)),
        (amplitude_tables.mutes, map(_mute, spread(span, MUTES))),
        (tables.coverage, _coverage(span)),
        (tables.templates, map(_template, range(1, families + 1), spread(span, families))),
        (tables.detections, (_match(k, t, families) for k, t in enumerate(spread(span, MATCHES)))),
        (episodes, ({"start_time": t, "end_time": t + 200 * DAY_NS} for t in spread(span, 4))),
        (source_tables.moment_tensors, map(_tensor, range(TENSORS), spread(span, TENSORS))),
        (source_tables.scaling_laws, (_law(number, span) for number in range(LAWS))),
    ):
        own = {key: each for key, each in made.items() if key in table.c}
        connection.execute(table.insert(), [own | row for row in rows])


def shelve_bulletins(folder, volcano_id: str, span: Span) -> None:
    """Empty files: a week's and a month's bulletins, in both languages and formats."""
    folder.mkdir(parents=True, exist_ok=True)
    kinds = PeriodKind.WEEK, PeriodKind.MONTH
    for period in {Period.holding(kind, day) for kind in kinds for day in range(*span, DAY_NS)}:
        for form in ((language, each) for language in Language for each in FileFormat):
            (folder / StoredBulletin(volcano_id, period, *form).name).touch()


def _dvv(rng, pair: int, day_ns: int) -> dict:
    percent, clock_s = rng.normal(0, 0.03, 2).tolist()
    values = {"dvv_percent": percent, "error_percent": 0.02, "clock_error_s": clock_s}
    return values | {"pair_id": pair, "day": day_ns, "accepted": True, "flags": ""}


def _hour(rng, time_ns: int) -> dict:
    levels = dict.fromkeys(CHANNELS, 50.0)
    return {"time": time_ns, "levels": levels, "ratio": rng.uniform(0.8, 1.3), "raised": False}


def _tremor(rng, span: Span):
    raised = {"stations": 6, "strongest": CHANNELS[0], "peak_hz": 2.1}
    for start_ns in spread(span, TREMORS):
        for minute in range(TREMOR_MINUTES):
            yield raised | {"time": start_ns + minute * MINUTE_NS, "ratio": rng.uniform(3, 9)}


def _mute(time_ns: int) -> dict:
    times = {"start_time": time_ns, "end_time": time_ns + DAY_NS, "muted": time_ns}
    return times | {"target": STATIONS[0], "muted_by": "simulated", "reason": "Simulated."}


def _coverage(span: Span):
    for channel in CHANNELS:
        starts_ns = spread(span, GAPS)
        for start_ns, next_ns in zip(
            starts_ns, [*starts_ns[1:], span.end_ns + HOUR_NS], strict=True
        ):
            yield {"channel": channel, "start_time": start_ns, "end_time": next_ns - HOUR_NS}


def _template(family: int, time_ns: int) -> dict:
    kept = {"state": "dormant", "event_class": "LP", "recipe": "simulated", "waveforms": b""}
    return kept | {"family_id": family, "time": time_ns, "channels": CHANNELS}


def _match(number: int, time_ns: int, families: int) -> dict:
    found = {"kind": "template", "event_class": "LP", "correlation": 0.8, "detail": {}}
    return found | {"event_id": number + 1, "time": time_ns, "template_id": number % families + 1}


def _tensor(number: int, time_ns: int) -> dict:
    asked = {"stacked": 1, "constrained": next(iter(Constraint)).value, "forces": False}
    found = {"figures": _example(MechanismFigures), "evidence": {}}
    return asked | found | {"event_id": number + 1, "time": time_ns}


def _law(number: int, span: Span) -> dict:
    times = {"first_time": span.start_ns, "last_time": span.end_ns}
    return times | {"request": str(number), "figures": _example(ScalingFigures)}


def _example(kind):
    """Return some value of a row's type."""
    if hasattr(kind, "__total__"):
        return {name: _example(each) for name, each in typing.get_type_hints(kind).items()}
    if (origin := typing.get_origin(kind)) in (list, dict):
        return origin()
    if choices := typing.get_args(kind):
        return choices[0] if origin is typing.Literal else _example(choices[0])
    plain = {float: 1.2345, int: 3, bool: True, str: "simulated"}
    return plain[kind] if kind in plain else next(iter(kind))
