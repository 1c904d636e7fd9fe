"""Measured minutes into the database, in ground motion too where the response is known."""

from collections import defaultdict
from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.pipeline.measuring import Minute
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.reduced_displacement import ground_motion_m
from pillan.store.amplitudes import replace_rows
from pillan.store.health import Faults, replace_faults
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.amplitudes import LEVEL_COLUMNS, amplitudes

_FIGURES = (*LEVEL_COLUMNS, "velocity_nm_s", "displacement_nm")


class MinuteRows(NamedTuple):
    """The minutes of a span as they are stored, without their spectra."""

    span: Span
    rows: list[dict[str, object]]
    faults: Faults


def rows_of(workspace: Workspace, minutes: Sequence[Minute], span: Span) -> MinuteRows:
    faults: Faults = defaultdict(list)
    for each in minutes:
        if each.fault:
            faults[each.channel, each.fault].append(Span(each.start_ns, each.start_ns + MINUTE_NS))
    return MinuteRows(span, [_row(workspace, each) for each in minutes], faults)


def store_rows(connection: Connection, workspace: Workspace, minutes: MinuteRows) -> None:
    span, rows, faults = minutes
    replace_faults(connection, workspace.id, span, faults)
    replace_rows(connection, amplitudes, workspace.id, span, rows)
    keep_days = workspace.settings.amplitude.keep_days
    if keep_days and span.start_ns // HOUR_NS != span.end_ns // HOUR_NS:
        old = Span(ALWAYS.start_ns, span.end_ns - keep_days * DAY_NS)
        replace_rows(connection, amplitudes, workspace.id, old)


def _row(workspace: Workspace, minute: Minute) -> dict[str, object]:
    levels = minute.levels
    figures = (minute.rsam, levels.rms, levels.sustained, levels.peak_hz, *levels.octaves)
    row: dict[str, object] = dict.fromkeys(_FIGURES)
    for name, value in zip(_FIGURES, (*figures, *_ground_nm(workspace, minute)), strict=False):
        if isfinite(value):
            row[name] = float(f"{value:.4g}")
    return row | {
        "time": minute.start_ns,
        "channel": minute.channel,
        "clean_s": round(minute.condition.clean_s, 2),
        "clipped_s": round(minute.condition.clipped_s, 2),
        "fault": minute.fault,
        "provenance_id": workspace.provenance_id,
    }


def _ground_nm(workspace: Workspace, minute: Minute) -> list[float]:
    responses, levels = workspace.responses, minute.levels
    if responses is None or not isfinite(levels.rms):
        return []
    gain = responses.velocity_gain(minute.channel, minute.start_ns, levels.frequencies_hz)
    if gain is None or not gain.all():
        return []
    return [1e9 * each for each in ground_motion_m(levels.power, levels.frequencies_hz, gain)]
