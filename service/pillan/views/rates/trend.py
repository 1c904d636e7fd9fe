"""How the events of a rate alert develop: their inverse rate and their cumulative moment."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.as_of import standing_alerts
from pillan.alerts.facts.causes import Cause, EventCount
from pillan.alerts.history import ALL_TIME, Events, Found, History
from pillan.alerts.queries import ListedAlert, alert_detail
from pillan.alerts.rows import read_causes
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.cycle import Witness
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, floor_to, format_time, parse_time
from pillan.queries.columns import figures
from pillan.queries.periods import present_ns
from pillan.queries.rounding import rounded
from pillan.science.rates.inverse_rate import LEAST_EVENTS, fitting_width_ns, inverse_rates
from pillan.science.rates.magnitudes import moment_nm
from pillan.settings.project import Volcano
from pillan.views.rates.history import Counted, counting_source, history_of

_LEAD_IN_NS, _COUNTED_LEAD_IN_NS, _LONGEST_NS = 6 * HOUR_NS, 10 * DAY_NS, 60 * DAY_NS
# As the rules count: a new template would read as a rise.
_FOUND = {Witness.DETECTOR: Found.DETECTOR, Witness.CATALOGUE: Found.CATALOGUE}


class RateTrend(TypedDict):
    """Columns by bin. The last bin stops at `end`."""

    volcano: str
    alert: int
    opened: str
    start: str
    end: str
    classes: list[str] | None
    """Those of the alert's gravest cause on a rate. None for all but icequakes."""
    deep: bool
    source: Witness
    """Each source has its own threshold of detection, so the rate is that of one."""
    bin_s: int
    least_events: int
    starts_s: list[int]
    count: list[int]
    exposure: list[float]
    sparse: list[bool]
    """It is recorded and over, and has under `least_events`."""
    inverse_rate_min: list[float | None]
    """Recorded minutes per event. None under `least_events`, or if under half was recorded."""
    inverse_rate_low_min: list[float | None]
    inverse_rate_high_min: list[float | None]
    moment_nm: list[float] | None
    """From `start` to each bin's end. None if no event has a magnitude."""
    events: int
    """Those of any source, as in the moment."""
    with_magnitude: int
    largest_share: float | None
    """Of the moment, that of the largest event."""


def present_trend(
    connection: Connection, volcano: Volcano, alert_id: int | None = None
) -> RateTrend | None:
    """Return the trend of one alert, by default the open one. None if it is not on a rate."""
    alerts = standing_alerts(connection, [volcano.id])
    if alert_id is not None:
        alerts = [alert_detail(connection, alert_id)]
        if alerts[0]["volcano"] != volcano.id:
            raise InputError(f"Alert {alert_id} is of {alerts[0]['volcano']}, not {volcano.id}.")
    if not (alert := last_on_rate(alerts)):
        return None
    history = history_of(connection, volcano, Counted(), with_weather=False)
    end_ns = present_ns(connection, volcano.id) or 0
    if alert["closed"]:
        end_ns = parse_time(alert["closed"])
    elif alert_id is not None and alert["historical"] and history.exposed:
        # A catalogue may run on past the waveforms.
        end_ns = history.exposed.extent.end_ns
    return rate_trend(history, alert, end_ns)


def last_on_rate(alerts: Sequence[ListedAlert]) -> ListedAlert | None:
    """Prefer a live alert to one found in stored data."""
    own = (each for each in alerts if _rate_causes(each))
    return max(own, key=lambda each: (not each["historical"], each["opened"]), default=None)


def rate_trend(history: History, alert: ListedAlert, end_ns: int) -> RateTrend:
    """Follow the events from before the alert opened to `end_ns`, over 60 days at most."""
    cause, opened_ns = _rate_causes(alert)[0], parse_time(alert["opened"])
    counted = cause if isinstance(cause, EventCount) else None
    names, is_deep = counted.classes if counted else None, bool(counted and counted.deep)
    end_ns = max(end_ns, opened_ns)
    since = Span(max(opened_ns - HOUR_NS, end_ns - _LONGEST_NS), end_ns)
    source, _ = counting_source(history, since, None)
    by_day = source is Witness.COUNTS
    start_ns = opened_ns - max(
        _COUNTED_LEAD_IN_NS if by_day else _LEAD_IN_NS,
        counted.window_s * SECOND_NS if counted else 0,
        (end_ns - opened_ns) // 4,
    )
    span = Span(max(start_ns, end_ns - _LONGEST_NS), end_ns)

    def events_in(span: Span, found: Found) -> Events:
        classes = frozenset(map(EventClass, names)) if names else VOLCANIC_CLASSES
        events = history.select(classes, found, span)
        return events[events.depths_km >= history.deep_km] if is_deep else events

    if by_day:
        # The days may be local ones. Their events are put at noon, clear of a change of the clocks.
        width_ns, phase_ns = DAY_NS, history.counted.extent.end_ns % DAY_NS
        span = Span(*(floor_to(each - phase_ns, DAY_NS) + phase_ns for each in span))
        times_ns = events_in(ALL_TIME, Found.COUNTED).times_ns - DAY_NS // 2
    else:
        width_ns = fitting_width_ns(events_in(span, _FOUND[source]).times_ns, span)
        span = Span(floor_to(span.start_ns, width_ns), end_ns)
        times_ns = events_in(span, _FOUND[source]).times_ns
    _, exposed = counting_source(history, span, source)
    rates = inverse_rates(times_ns, exposed, span, width_ns)
    events = events_in(span, Found.ANY)
    sized = events[np.isfinite(events.magnitudes)]
    each_nm = moment_nm(sized.magnitudes)
    sums_nm = np.r_[0, each_nm.cumsum()][
        np.searchsorted(sized.times_ns, rates.starts_ns + width_ns)
    ]
    return {
        "volcano": alert["volcano"],
        "alert": alert["id"],
        "opened": alert["opened"],
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "classes": list(names) if names else None,
        "deep": is_deep,
        "source": source,
        "bin_s": width_ns // SECOND_NS,
        "least_events": LEAST_EVENTS,
        "starts_s": (rates.starts_ns // SECOND_NS).tolist(),
        "count": rates.counts.tolist(),
        "exposure": rates.exposure.round(3).tolist(),
        "sparse": rates.sparse.tolist(),
        "inverse_rate_min": figures(rates.minutes),
        "inverse_rate_low_min": figures(rates.low_minutes),
        "inverse_rate_high_min": figures(rates.high_minutes),
        "moment_nm": [each or 0.0 for each in figures(sums_nm)] if len(sized) else None,
        "events": len(events),
        "with_magnitude": len(sized),
        "largest_share": rounded(each_nm.max() / each_nm.sum(), 3) if len(sized) else None,
    }


def _rate_causes(alert: ListedAlert) -> list[Cause]:
    return [each for each in read_causes(alert["causes"]) if each.is_on_rate]
