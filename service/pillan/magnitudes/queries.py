"""The `magnitudes` listing, and the rows of `pillan calibrate`."""

from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, select
from typing_extensions import TypedDict

from pillan.magnitudes.calibrating import Calibration
from pillan.magnitudes.tables import event_magnitudes
from pillan.model.channel import station_of
from pillan.model.classes import EventClass
from pillan.model.time import TimeText, format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.rates.magnitudes import moment_nm
from pillan.store.tables import events

MagnitudeRow = TypedDict(
    "MagnitudeRow",
    {
        "id": int,
        "volcano": str,
        "time": TimeText,
        "class": EventClass,
        "magnitude": float | None,
        "magnitude_error": float | None,
        "magnitude_type": str | None,
        "magnitude_by": str | None,
        "moment_nm": float | None,
        "amplitude_magnitude": float | None,
        "amplitude_error": float | None,
        "ml": float | None,
        "ml_error": float | None,
        "ml_type": str | None,
        "stations": int | None,
        "reason": str | None,
    },
)


class SiteRow(TypedDict):
    station: str
    channel: str
    site_factor: float | None
    """From the coda, against the reference."""
    error_percent: float | None
    earthquakes: int
    reference: bool
    used_factor: float | None
    used_from: str | None


def magnitude_page(
    connection: Connection,
    selection: Selection,
    classes: frozenset[EventClass] | None,
    window: Window,
) -> Page[MagnitudeRow]:
    """Return the events that have a magnitude, or a reason for having none."""
    own, measured = events.c, event_magnitudes.c
    query = select(events, measured.estimates, measured.reason)
    query = query.outerjoin_from(events, event_magnitudes).where(
        *selection.conditions(events),
        ~own.withdrawn,
        own.magnitude.is_not(None) | measured.event_id.is_not(None),
    )
    if classes is not None:
        query = query.where(own.event_class.in_(sorted(classes)))
    return query_page(connection, query, (own.time, own.id), window, _magnitude_row)


def _magnitude_row(row: Row[Any]) -> MagnitudeRow:
    amplitude, local = ((row.estimates or {}).get(name, {}) for name in ("amplitude", "ML"))
    moment = None if row.magnitude is None else float(moment_nm(np.array(row.magnitude)))
    return {
        "id": row.id,
        "volcano": row.volcano,
        "time": format_time(row.time),
        "class": EventClass(row.event_class),
        "magnitude": row.magnitude,
        "magnitude_error": row.magnitude_error,
        "magnitude_type": row.magnitude_type,
        "magnitude_by": row.magnitude_by,
        "moment_nm": rounded(moment, 3),
        "amplitude_magnitude": amplitude.get("magnitude"),
        "amplitude_error": amplitude.get("error"),
        "ml": local.get("magnitude"),
        "ml_error": local.get("error"),
        "ml_type": local.get("type"),
        "stations": (amplitude or local).get("stations"),
        "reason": row.reason,
    }


def site_rows(found: Calibration) -> list[SiteRow]:
    rows: list[SiteRow] = []
    for name, factor, error, count in zip(found.channels, *found.coda[:3], strict=True):
        used, is_known = found.sites.get(name), bool(np.isfinite(factor))
        rows.append(
            {
                "station": station_of(name),
                "channel": name,
                "site_factor": rounded(float(factor)) if is_known else None,
                "error_percent": round(100 * (10 ** float(error) - 1), 1) if is_known else None,
                "earthquakes": int(count),
                "reference": name == found.reference,
                "used_factor": used.factor if used else None,
                "used_from": used.by if used else None,
            }
        )
    return rows
