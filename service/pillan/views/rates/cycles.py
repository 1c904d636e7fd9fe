"""The `cycles` listing: the rate by hour of the local day, or by day of the year."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.history import Found
from pillan.model.cycle import Cycle, Witness
from pillan.model.detection import DetectionKind
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.rates.cycles import hour_cycle, year_cycle
from pillan.science.rates.series import Series
from pillan.settings.project import Volcano
from pillan.store.conditions import during
from pillan.store.tables import detections, events
from pillan.views.rates.history import Counted, counting_source, history_of, in_bins_of

NOISE_TRIGGERS = 20_000
"""The noise level comes from this many of the latest triggers."""

FOUND_BY = {
    Witness.DETECTOR: ~(Found.CATALOGUE | Found.COUNTED),
    Witness.CATALOGUE: Found.CATALOGUE,
    Witness.COUNTS: Found.COUNTED,
}

CycleRow = TypedDict(
    "CycleRow",
    {
        "volcano": str,
        "class": str,
        "source": Witness,
        "timezone": str,
        "hour": int | None,
        "day_of_year": int | None,
        "count": int,
        "exposed_days": float,
        "rate_per_day": float | None,
        "rate_low": float | None,
        "rate_high": float | None,
        "relative_noise": float | None,
        "reason": str | None,
    },
)


def cycle_rows(
    connection: Connection,
    selection: Selection,
    series: Sequence[Counted],
    cycle: Cycle = Cycle.DAY,
    bin_days: int = 1,
    source: Witness | None = None,
) -> list[CycleRow]:
    """Return each class's cycle in turn, and none where nothing is recorded."""
    series = [each.resolved(connection) for each in series]
    rows: list[CycleRow] = []
    for volcano in selection.volcanoes:
        history = history_of(connection, volcano, series[0], with_weather=False)
        history = in_bins_of(history, HOUR_NS if cycle is Cycle.DAY else DAY_NS)
        witness, exposed = counting_source(history, selection.span, source)
        noise, by_hour = _relative_noise(connection, volcano, selection.span), cycle is Cycle.DAY
        for counted in series:
            given = counted.times_ns(history, FOUND_BY[witness]), exposed, history.zone, noise
            rows += (
                {
                    "volcano": volcano.id,
                    "class": counted.name,
                    "source": witness,
                    "timezone": volcano.settings.timezone,
                    "hour": row.position if by_hour else None,
                    "day_of_year": None if by_hour else row.position,
                    "count": row.events,
                    "exposed_days": round(row.exposed_days, 4),
                    "rate_per_day": rounded(row.rate_per_day),
                    "rate_low": rounded(row.rate_low),
                    "rate_high": rounded(row.rate_high),
                    "relative_noise": rounded(row.beside, 3),
                    "reason": "not recorded" if row.rate_per_day is None else None,
                }
                for row in (hour_cycle(*given) if by_hour else year_cycle(*given, bin_days))
            )
    return rows


def _relative_noise(connection: Connection, volcano: Volcano, span: Span) -> Series:
    """Return the noise before each trigger, over its own channel's median: gains differ."""
    query = (
        select(detections.c.time, detections.c.detail)
        .join_from(events, detections)
        .where(during(events, volcano.id, span), detections.c.kind == DetectionKind.TRIGGER.value)
        .order_by(events.c.time.desc())
        .limit(NOISE_TRIGGERS)
    )
    by_channel = defaultdict(list)
    for time_ns, detail in connection.execute(query):
        for each in detail.get("channels", ()):
            if level := each.get("noise_rms_counts"):
                by_channel[each["channel"]].append((time_ns, level))
    times_ns: list[int] = []
    ratios: list[float] = []
    for readings in by_channel.values():
        own_ns, levels = zip(*readings, strict=True)
        times_ns += own_ns
        ratios += (np.array(levels) / np.median(levels)).tolist()
    return Series(times_ns, ratios)
