"""Giving located events a measured magnitude, and matches a relative one."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Row

from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.magnitudes import storage as stored
from pillan.magnitudes.estimates import estimates, without_depth
from pillan.magnitudes.event_peaks import Peaks, PeakWindows, measure_peaks
from pillan.magnitudes.measuring import StationDistances
from pillan.magnitudes.storage import Sized
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.pipeline.workspace import Workspace
from pillan.science.magnitude.scale import Estimate, relative_magnitude, template_magnitude
from pillan.store.provenance import provenance_id
from pillan.store.span_sets import ALWAYS

CATALOGUE_ERROR = 0.2
"""Assumed for a magnitude that came without one."""

_BATCH = 50
_DATA_NS_PER_EVENT = MINUTE_NS
"""Measuring an event takes about as long as detecting on this much data."""


def give_magnitudes(
    workspace: Workspace, span: Span, reporter: Reporter, pool: Pool = ALONE
) -> None:
    if workspace.settings.magnitude.enabled:
        sizer = Sizer(workspace)
        due = sizer.due(span)
        with reporter.task("Measuring magnitudes", len(due)) as advance:
            for done in sizer.size(due, pool.for_data(len(due) * _DATA_NS_PER_EVENT)):
                advance(done)
        give_relative(workspace, span)


def adopt_scale(workspace: Workspace, scale: stored.Scale, reporter: Reporter) -> None:
    """Store a calibration, and bring every event's magnitude onto it."""
    recorded = workspace.settings.model_dump(mode="json", include={"magnitude"})
    with workspace.database.write(workspace.id) as connection:
        stored.store_scale(connection, workspace.id, scale, provenance_id(connection, recorded))
    give_magnitudes(workspace, ALWAYS, reporter)


class Sizer:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._rules = workspace, workspace.settings.magnitude
        with workspace.database.read() as connection:
            self._scale = stored.read_scale(connection, workspace.id)
        self._law = self._scale.law if self._scale else None
        self._made_by = 0

    def due(self, span: Span) -> list[int]:
        workspace, scale = self._workspace, self._scale
        if not (scale or workspace.responses):
            return []
        self._network, inventory = StationDistances(workspace), workspace.settings.inventory
        file = [inventory.name, inventory.stat().st_size] if inventory and inventory.exists() else 0
        self._measure = {
            "magnitude": self._rules.model_dump(mode="json", include={"min_snr", "window_s"}),
            "law": self._law and self._law.model_dump(mode="json", exclude_defaults=True),
            "inventory": file,
        }
        recorded = self._measure | {
            "magnitude": self._rules.model_dump(mode="json"),
            "scale": scale and scale.model_dump(mode="json"),
            "stations": [[e.id, e.latitude, e.longitude] for e in workspace.volcano.stations],
        }
        with workspace.database.write() as connection:
            self._made_by = provenance_id(connection, recorded)
        with workspace.database.read() as connection:
            return stored.unsized_ids(connection, workspace.id, span, self._made_by)

    def size(self, event_ids: list[int], pool: Pool = ALONE) -> Iterator[int]:
        """Store a batch at a time, and yield its size."""
        database, batch = self._workspace.database, _BATCH * pool.size
        for first in range(0, len(event_ids), batch):
            with database.read() as connection:
                events = stored.sizing_rows(connection, event_ids[first : first + batch])
            fresh = self._fresh_peaks(events, pool)
            rows = [self._row(each, fresh.get(each.id)) for each in events]
            with database.write(self._workspace.id) as connection:
                stored.store_measured(connection, rows, [self._sized(each) for each in rows])
            yield len(rows)

    def _fresh_peaks(self, events: Sequence[Row[Any]], pool: Pool) -> dict[int, Peaks]:
        """Measure the located events whose stored peaks will not do."""
        network, settings, windows = self._network, self._workspace.settings, {}
        for each in events:
            is_kept = each.peaks_by == self._peaks_by(each) and any((each.peaks or {}).values())
            if each.latitude is not None and not is_kept:
                place = each.latitude, each.longitude, each.depth_km
                distances_km = network.distances_km(network.channels(each.time), *place)
                windows[each.id] = PeakWindows.of(settings, each.time, each.next_time, distances_km)
        found = measure_peaks(self._workspace, list(windows.values()), self._law, pool)
        return dict(zip(windows, found, strict=True))

    def _peaks_by(self, event: Row[Any]) -> str:
        basis = repr((self._measure, event.time, event.stations))
        return hashlib.sha256(basis.encode()).hexdigest()[:16]

    def _row(self, event: Row[Any], fresh: Peaks | None) -> dict[str, Any]:
        place = event.latitude, event.longitude, event.depth_km
        row = {
            "event_id": event.id,
            "time": event.time,
            "event_stations": event.stations,
            **dict(zip(("latitude", "longitude", "depth_km"), place, strict=True)),
            "provenance_id": self._made_by,
            "peaks": event.peaks or {},
            "peaks_by": event.peaks_by or "",
            "estimates": {},
            "reason": "it has no location",
        }
        if event.latitude is None:
            return row
        if fresh is not None:
            row |= {"peaks": fresh, "peaks_by": self._peaks_by(event)}
        distances_km = self._network.distances_km(row["peaks"], *place)
        row["estimates"] = estimates(row["peaks"], distances_km, self._scale, self._rules)
        if event.depth_km is None:
            deep_km = self._network.distances_km(row["peaks"], *place[:2], self._network.floor_km)
            deep = estimates(row["peaks"], deep_km, self._scale, self._rules)
            row["estimates"] = without_depth(deep, row["estimates"])
        return row | {"reason": None if self._chosen(row) else self._reason(distances_km)}

    def _chosen(self, row: dict[str, Any]) -> dict[str, Any] | None:
        """A calibrated volcano does not fall back on ML, or its catalogue would mix two scales."""
        wanted = self._rules.scale
        figures: dict[str, Any] | None = row["estimates"].get(
            ("amplitude" if self._scale else "ML") if wanted == "auto" else wanted
        )
        return figures

    def _reason(self, distances_km: dict[str, float]) -> str:
        if self._rules.scale == "amplitude" and not self._scale:
            return "the amplitude magnitude needs `pillan calibrate`"
        if self._rules.scale == "ML" and not self._workspace.responses:
            return "ML needs the instruments' responses"
        if not distances_km:
            return "no station with coordinates has waveforms"
        if (nearest_km := min(distances_km.values())) > self._rules.max_distance_km:
            return (
                f"it lies {nearest_km:,.0f} km from the nearest station: "
                "it is not local, or latitude and longitude are swapped"
            )
        return (
            f"fewer than {self._rules.min_stations} stations have a calibrated, unbroken and "
            "unclipped peak above the noise"
        )

    def _sized(self, row: dict[str, Any]) -> Sized:
        if (found := self._chosen(row)) is None:
            return Sized(row["event_id"])
        figures = found["magnitude"], found["error"], found["type"]
        return Sized(row["event_id"], *figures, Authority.AMPLITUDE)


def give_relative(workspace: Workspace, span: Span) -> None:
    with workspace.database.read() as connection:
        template_ids = stored.matching_templates(connection, workspace.id, span)
    for template_id in template_ids:
        with workspace.database.read() as connection:
            template = _template_size(stored.anchors(connection, template_id))
            rows = stored.best_matches(connection, template_id, span, sized_only=template is None)
        changes = [new for row in rows if (new := _relative(row, template)) != tuple(row[:5])]
        if changes:
            with workspace.database.write(workspace.id) as connection:
                stored.store_relative(connection, changes)


def _template_size(anchors: list[tuple[float, float | None, float]]) -> Estimate | None:
    known = [(size, error or CATALOGUE_ERROR, ratio) for size, error, ratio in anchors]
    return template_magnitude(*np.array(known).T) if known else None


def _relative(event: Row[Any], template: Estimate | None) -> Sized:
    correlation, log_ratio, by = event.template_correlation, event.relative_magnitude, None
    if event.magnitude_by == Authority.TEMPLATE:  # from a catalogue event's template, as it matched
        template, log_ratio, by = Estimate(event.magnitude, CATALOGUE_ERROR), 0, Authority.TEMPLATE
    if template is None or log_ratio is None:
        return Sized(event.id)
    value, error = relative_magnitude(template, log_ratio, correlation)
    size = value if by else round(value, 2)
    return Sized(event.id, size, round(error, 2), "relative", by or Authority.RELATIVE)
