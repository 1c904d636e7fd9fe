"""Is the edifice changing? What dv/v, the amplitude and imported episodes say of it."""

import numpy as np
from sqlalchemy import Connection, func, select
from typing_extensions import TypedDict

from pillan.alerts.facts.velocity import Standing, Velocity
from pillan.alerts.rules.velocity import load_verdicts, velocity_at
from pillan.alerts.stored_measures import read_tremor
from pillan.dvv.tables import dvv_values, noise_pairs
from pillan.model.noise import NETWORK
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.queries.cache import ResultCache
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.amplitude.tremor import Lasting, episodes
from pillan.science.noise.change import DayAssessment
from pillan.settings.project import Volcano
from pillan.store.tables.amplitudes import amplitude_hours
from pillan.views.rates.episodes import period_rows

_AMPLITUDE_LIFE_NS = 3 * HOUR_NS
_VERDICTS = ResultCache(200_000)


class EdificeFigures(TypedDict):
    standing: Standing
    velocity: Velocity | None
    """The network's last accepted day."""
    amplitude_ratio: float | None
    """The sustained amplitude over its usual one, in the last whole hour."""
    changed_in_span: bool
    """A lasting change of velocity stood on one of its days."""
    tremor: bool
    inflating: bool
    """An imported episode overlaps the span."""


def cached_verdicts(connection: Connection, volcano: Volcano) -> list[DayAssessment]:
    """Judging years of days is slow, and a new one comes once a day."""
    own = dvv_values.c
    sums = map(func.sum, (own.dvv_percent, own.error_percent, own.correlation))
    query = select(func.count(), func.max(own.day), *sums).join_from(dvv_values, noise_pairs)
    query = query.where(noise_pairs.c.volcano == volcano.id, noise_pairs.c.name == NETWORK)
    key = tuple(connection.execute(query).one()), repr(volcano.settings.rules)
    return _VERDICTS(key, lambda: load_verdicts(connection, volcano))


def verdicts_before(connection: Connection, volcano: Volcano, end_ns: int) -> list[DayAssessment]:
    """Return the accepted days that began before then, as the alert rule judged them."""
    return [each for each in cached_verdicts(connection, volcano) if each.day_ns < end_ns]


def edifice_figures(connection: Connection, volcano: Volcano, span: Span) -> EdificeFigures:
    now_ns, verdicts = span.end_ns, verdicts_before(connection, volcano, span.end_ns)
    in_span = (each for each in verdicts if each.day_ns >= span.start_ns)
    raised_ns = np.array([e.time_ns for e in read_tremor(connection, volcano.id, span)], np.int64)
    own = amplitude_hours.c
    own_hours = select(own.ratio).filter_by(volcano=volcano.id)
    recent = own_hours.where(own.time >= now_ns - _AMPLITUDE_LIFE_NS, own.time < now_ns)
    ratio = connection.scalar(recent.order_by(own.time.desc()).limit(1))
    # On the first day, the usual amplitude is that of the same few hours.
    has_past = connection.scalar(own_hours.where(own.time <= now_ns - DAY_NS).exists().select())
    velocity = velocity_at(verdicts[-1], now_ns) if verdicts else None
    return {
        "standing": velocity.standing if velocity else Standing.UNMEASURED,
        "velocity": velocity,
        "amplitude_ratio": rounded(ratio, 2) if has_past else None,
        "changed_in_span": any(each.since_ns is not None for each in in_span),
        "tremor": bool(episodes(raised_ns, Lasting.of(volcano.settings.tremor.min_minutes))),
        "inflating": bool(period_rows(connection, Selection((volcano,), span))),
    }
