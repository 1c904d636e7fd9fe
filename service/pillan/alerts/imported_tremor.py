"""What imported RSAM shows of tremor: judged once, stored, and read for the rules.

The verdicts depend on the `[tremor]` settings and on the named unrest. While those differ from the
stored verdicts', a reader judges the series again for itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Table, select

from pillan.alerts.measures import Tremor, TremorMinute
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from pillan.science.amplitude.baseline import Periods, baseline_span
from pillan.science.amplitude.network import ARRESTOR_MEMORY_NS, Network
from pillan.science.amplitude.series import (
    Grid,
    JudgedPeriod,
    Limits,
    RaisedStep,
    Steps,
    judge_series,
)
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.monitoring import names
from pillan.settings.project import Volcano
from pillan.store.conditions import during
from pillan.store.episodes import read_unrest
from pillan.store.history_revision import mark_history_changed
from pillan.store.provenance import provenance_id
from pillan.store.rsam import next_rsam_ns, read_rsam, rsam_channels
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import provenance
from pillan.store.tables.rsam import rsam_periods, rsam_tremor

_READ_AT_ONCE_NS = 32 * DAY_NS
_PERIODS_AT_ONCE = 500
_RAISED_COLUMNS = ("time", *RaisedStep._fields[1:])


class RsamPeriod(NamedTuple):
    start_ns: int
    end_ns: int
    ratio: float | None
    raised: bool


class Imported(NamedTuple):
    """The series that share a step."""

    step_ns: int
    periods: list[RsamPeriod]
    raised: list[RaisedStep]

    def as_tremor(self, volcano: Volcano, measured: Coverage) -> Tremor:
        """Leave out the steps in which the detector measured the amplitude itself."""
        ends_ns = np.array([each.time_ns + MINUTE_NS for each in self.raised], dtype=np.int64)
        shares = measured.share(ends_ns - self.step_ns, ends_ns)
        minutes = [
            TremorMinute(**each._asdict())
            for each, share in zip(self.raised, shares, strict=True)
            if share < 0.5
        ]
        known = [each[:2] for each in self.periods if each.ratio or each.raised]
        recorded = Coverage(np.array(known, dtype=np.int64) + self.step_ns) - measured
        least = _limits(volcano).min_stations
        return Tremor(minutes, volcano.settings.tremor, least, recorded, self.step_ns, True)

    def hourly_ratios(self, measured: Coverage) -> Series:
        """Return none of a longer step, which cannot tell how loud the last hours were."""
        own = [each for each in self.periods if each.ratio and self.step_ns <= HOUR_NS]
        times_ns = np.array([each.end_ns - 1 for each in own], dtype=np.int64)
        ratios = np.array([each.ratio for each in own], dtype=np.float64)
        return Series(times_ns, np.where(measured.contains(times_ns), np.nan, ratios))


def read_imported(connection: Connection, volcano: Volcano) -> list[Imported]:
    if not (channels := rsam_channels(connection, volcano.id)):
        return []
    found = {step_s: Imported(step_s * SECOND_NS, [], []) for step_s in channels}
    unrest = Coverage(read_unrest(connection, volcano.id))
    if _is_current(connection, volcano, unrest):
        query = select(*rsam_periods.c["step_s", "time", "end_time", "ratio", "raised"])
        for step_s, *row in connection.execute(query.filter_by(volcano=volcano.id)):
            found[step_s].periods.append(RsamPeriod(*row))
        query = select(*rsam_tremor.c[("step_s", *_RAISED_COLUMNS)])
        query = query.filter_by(volcano=volcano.id).order_by(rsam_tremor.c.time)
        for step_s, *row in connection.execute(query):
            found[step_s].raised.append(RaisedStep(*row))
    else:
        for step_s, own in channels.items():
            for span, summary, raised in _judge(connection, volcano, step_s, own, None, unrest):
                found[step_s].periods.append(RsamPeriod(*span, summary.ratio, summary.raised))
                found[step_s].raised.extend(raised)
    return list(found.values())


def update_imported(
    connection: Connection, volcano: Volcano, changed_ns: int | None = None
) -> None:
    """Bring the stored verdicts up to date. `changed_ns` is the first time whose value changed."""
    channels = rsam_channels(connection, volcano.id)
    if not channels and changed_ns is None:
        return
    unrest = Coverage(read_unrest(connection, volcano.id))
    if not _is_current(connection, volcano, unrest):
        changed_ns = None
    elif changed_ns is None:
        return
    for table in (rsam_periods, rsam_tremor):
        outdated = table.delete().filter_by(volcano=volcano.id)
        if changed_ns is not None:
            outdated = outdated.where(table.c.step_s.not_in(channels))
        connection.execute(outdated)
    made = {"provenance_id": provenance_id(connection, _judged_with(volcano, unrest))}
    for step_s, own in channels.items():
        key = {"volcano": volcano.id, "step_s": step_s}
        if changed_ns is not None:
            _forget(connection, key, _period_start_ns(Grid(step_s * SECOND_NS), changed_ns))
        judged = _judge(connection, volcano, step_s, own, changed_ns, unrest)
        while periods := list(islice(judged, _PERIODS_AT_ONCE)):
            rows: dict[Table, list[dict[str, Any]]] = defaultdict(list)
            for span, summary, raised in periods:
                times = {"time": span.start_ns, "end_time": span.end_ns}
                rows[rsam_periods].append(key | made | times | summary.as_row(own))
                for each in raised:
                    rows[rsam_tremor].append(key | dict(zip(_RAISED_COLUMNS, each, strict=True)))
            for table, values in rows.items():
                connection.execute(table.insert(), values)
    mark_history_changed(connection, volcano.id)


def _forget(connection: Connection, key: dict[str, Any], from_ns: int) -> None:
    """Delete the periods that start at `from_ns` or later, and their raised steps."""
    periods = rsam_periods.c
    connection.execute(rsam_periods.delete().filter_by(**key).where(periods.time >= from_ns))
    last = select(periods.end_time).filter_by(**key).order_by(periods.time.desc()).limit(1)
    end_ns = connection.scalar(last) or ALWAYS.start_ns
    connection.execute(rsam_tremor.delete().filter_by(**key).where(rsam_tremor.c.time >= end_ns))


def _judge(
    connection: Connection,
    volcano: Volcano,
    step_s: int,
    channels: Sequence[str],
    changed_ns: int | None,
    unrest: Coverage,
) -> Iterator[JudgedPeriod]:
    """Judge all, or else from the period of `changed_ns` on, after the stored ones before it."""
    grid, arrestor = Grid(step_s * SECOND_NS), volcano.settings.tremor.arrestor
    network = Network(channels, [names(arrestor, each) for each in channels])
    from_ns = ALWAYS.start_ns
    rows: list[tuple[int, dict[str, float], bool]] = []
    if changed_ns is not None:
        from_ns = _period_start_ns(grid, changed_ns)
        span = Span(baseline_span(from_ns, unrest).start_ns - 2 * DAY_NS, from_ns)
        query = select(*rsam_periods.c["time", "levels", "raised"]).filter_by(step_s=step_s)
        query = query.where(during(rsam_periods, volcano.id, span)).order_by(rsam_periods.c.time)
        rows = [tuple(row) for row in connection.execute(query)]
    while (next_ns := next_rsam_ns(connection, volcano.id, step_s, from_ns)) is not None:
        start_ns = _period_start_ns(grid, next_ns)
        from_ns = _period_start_ns(grid, next_ns + _READ_AT_ONCE_NS)
        span = Span(start_ns - ARRESTOR_MEMORY_NS - MINUTE_NS, from_ns)
        values = read_rsam(connection, volcano.id, step_s, channels, span)
        oldest_ns = baseline_span(start_ns, unrest).start_ns - 2 * DAY_NS
        rows = [row for row in rows if row[0] >= oldest_ns]
        steps, earlier = Steps.of(grid, *values, len(channels)), Periods.from_rows(rows, channels)
        for each in judge_series(network, steps, start_ns, earlier, _limits(volcano), unrest):
            levels = dict(zip(channels, each.summary.levels.tolist(), strict=True))
            rows.append((each.span.start_ns, levels, each.summary.raised))
            yield each


def _period_start_ns(grid: Grid, time_ns: int) -> int:
    return grid.period_start_ns(int(grid.periods(np.array(time_ns))))


def _limits(volcano: Volcano) -> Limits:
    own = volcano.settings.tremor
    least = own.least_stations(volcano.settings.trigger.min_stations)
    return Limits(own.ratio, least, own.min_minutes, own.arrestor_ratio)


def _judged_with(volcano: Volcano, unrest: Coverage) -> dict[str, object]:
    given = {"arrestor": volcano.settings.tremor.arrestor, "unrest": list(map(list, unrest.spans))}
    return _limits(volcano)._asdict() | given


def _is_current(connection: Connection, volcano: Volcano, unrest: Coverage) -> bool:
    query = select(provenance.c.settings).join_from(rsam_periods, provenance)
    stored = connection.scalar(query.where(rsam_periods.c.volcano == volcano.id).limit(1))
    return bool(stored == _judged_with(volcano, unrest))
