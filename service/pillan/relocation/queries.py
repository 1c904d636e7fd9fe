"""The rows of `pillan relocate`."""

from collections.abc import Iterator, Mapping

import numpy as np
from typing_extensions import TypedDict

from pillan.model.time import TimeText, format_time
from pillan.relocation.case import RelocationResult


class RelocationRow(TypedDict):
    id: int
    time: TimeText
    """The origin time."""
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    horizontal_error_km: float | None
    """One standard deviation, relative to the cluster, as is the vertical one."""
    vertical_error_km: float | None
    cluster: int | None
    shift_km: float | None
    lags: int | None
    picks: int | None
    lag_rms_s: float | None
    pick_rms_s: float | None
    start_latitude: float | None
    start_longitude: float | None
    start_depth_km: float | None
    rejected: str | None


def relocation_rows(
    outcome: RelocationResult, left_out: Mapping[int, tuple[int, str]]
) -> list[RelocationRow]:
    """`left_out` gives the time and the reason of each event that took no part."""
    rows = list(_rows(outcome))
    if not left_out:
        return rows
    rows += (_rejected(key, *each) for key, each in left_out.items())
    return sorted(rows, key=lambda row: row["time"])


def _rows(outcome: RelocationResult) -> Iterator[RelocationRow]:
    result = outcome.result
    shifts_km = np.linalg.norm(result.position_km - outcome.geometry.start_km, axis=1)
    for index, (start, end) in enumerate(zip(outcome.geometry.origins, outcome.moved, strict=True)):
        row = _rejected(end.id, end.time_ns, result.rejected[index])
        row["start_latitude"], row["start_longitude"], row["start_depth_km"] = _place(*start[2:5])
        if row["rejected"] is None:
            row["latitude"], row["longitude"], row["depth_km"] = _place(*end[2:5])
            errors_km = (round(each, 5) for each in outcome.errors_km(index))
            row["horizontal_error_km"], row["vertical_error_km"] = errors_km
            row["cluster"] = int(result.cluster[index])
            row["shift_km"] = round(float(shifts_km[index]), 3)
            row["lags"], row["picks"] = result.counts[index].reshape(2, 2).sum(axis=1).tolist()
            row["lag_rms_s"], row["pick_rms_s"] = (
                None if np.isnan(each) else round(each, 4) for each in result.rms_s[index].tolist()
            )
        yield row


def _place(latitude: float, longitude: float, depth_km: float) -> tuple[float, float, float]:
    return round(latitude, 6), round(longitude, 6), round(depth_km, 4)


def _rejected(event_id: int, time_ns: int, reason: str | None) -> RelocationRow:
    return {
        "id": event_id,
        "time": format_time(time_ns),
        "latitude": None,
        "longitude": None,
        "depth_km": None,
        "horizontal_error_km": None,
        "vertical_error_km": None,
        "cluster": None,
        "shift_km": None,
        "lags": None,
        "picks": None,
        "lag_rms_s": None,
        "pick_rms_s": None,
        "start_latitude": None,
        "start_longitude": None,
        "start_depth_km": None,
        "rejected": reason,
    }
