"""Each hour, the stations' clocks against each other."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from sqlalchemy import select

from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.pools.events import map_cases
from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.detection import Template, TemplateState
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, floor_to, to_ns
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.filters import settling_s
from pillan.science.health.clock import best_lag, clock_offsets
from pillan.store.amplitudes import replace_rows
from pillan.store.conditions import during
from pillan.store.tables import amplitudes as amplitude_tables
from pillan.store.tables import events, templates
from pillan.store.templates import load_templates

_EVENTS_AN_HOUR = 3
# A clock that is behind also makes the event's own time early, so the search goes both ways.
_REACH_S = 5.0


class _Hour(NamedTuple):
    end_ns: int
    repeats: list[tuple[int, Template]]
    """Events' times, each with its family's first event."""


def check_clocks(workspace: Workspace, span: Span, pool: Pool = ALONE) -> None:
    """Measure each hour that ends in `span` and has no offsets yet."""
    table = amplitude_tables.clock_offsets
    with workspace.database.read() as connection:
        stored = during(table, workspace.id, Span(span.start_ns, span.end_ns + 1))
        done_ns = set(connection.scalars(select(table.c.time).where(stored)))
    last_ns = floor_to(min(span.end_ns, workspace.progress().cursor_ns or span.start_ns), HOUR_NS)
    first_ns, reference = floor_to(span.start_ns, HOUR_NS), cache(partial(_reference, workspace))

    def due_hours() -> Iterator[tuple[Span, _Hour]]:
        for end_ns in _hours_with_repeats(workspace, Span(first_ns, last_ns)):
            if end_ns not in done_ns:
                hour = Span(end_ns - HOUR_NS, end_ns)
                repeats = [(at, reference(*family)) for at, *family in _repeats(workspace, hour)]
                yield hour, _Hour(end_ns, repeats)

    with closing(map_cases(workspace, pool, _offset_rows, due_hours())) as measured:
        for end_ns, rows in measured:
            if rows:
                with workspace.database.write(workspace.id) as connection:
                    stamped = Span(end_ns, end_ns + HOUR_NS)
                    replace_rows(connection, table, workspace.id, stamped, rows)


def _offset_rows(workspace: Workspace, hour: _Hour) -> tuple[int, list[dict[str, object]]]:
    lags_s = [_lags_s(workspace, *each) for each in hour.repeats]
    offsets = clock_offsets(lags_s, 1 / workspace.settings.matching.rate_hz)
    return hour.end_ns, [
        {"time": hour.end_ns, "station": station, **offset._asdict()}
        for station, offset in sorted(offsets.items())
    ]


def _hours_with_repeats(workspace: Workspace, span: Span) -> Iterator[int]:
    """Yield their ends."""
    start_ns = span.start_ns
    while True:
        inside = during(events, workspace.id, Span(start_ns, span.end_ns))
        query = select(events.c.time).where(inside, events.c.triggered, events.c.family_id > 0)
        with workspace.database.read() as connection:
            time_ns = connection.scalar(query.order_by(events.c.time).limit(1))
        if time_ns is None:
            return
        start_ns = floor_to(time_ns, HOUR_NS) + HOUR_NS
        yield start_ns


def _repeats(workspace: Workspace, hour: Span) -> list[tuple[int, int, int]]:
    """Return events' times, each with its family's template and first time.

    The oldest families come first: one founded since a clock went wrong has the error in it.
    """
    own = templates.c
    query = (
        select(events.c.time, own.id, own.time)
        .join_from(events, templates, events.c.family_id == own.family_id)
        .where(during(events, workspace.id, hour), events.c.triggered, ~events.c.withdrawn)
        .where(own.state == TemplateState.ACTIVE, own.recipe == workspace.recipe)
        .where(events.c.time > own.time)
        .order_by(own.time, events.c.time.desc())
    )
    with workspace.database.read() as connection:
        return [tuple(row) for row in connection.execute(query.limit(_EVENTS_AN_HOUR))]


def _reference(workspace: Workspace, template_id: int, first_ns: int) -> Template:
    """Return the family's first event, since a young stack would follow a drifting clock."""
    with workspace.database.read() as connection:
        (template,) = load_templates(connection, [template_id])
    rows = _windows(workspace, template, first_ns, 0.0).astype(np.float32)
    return template if np.isnan(rows).all() else replace(template, waveforms=rows)


def _lags_s(workspace: Workspace, time_ns: int, reference: Template) -> dict[str, float]:
    rows = _windows(workspace, reference, time_ns, _REACH_S)
    return {
        station_of(channel): lag / workspace.settings.matching.rate_hz
        for channel, then, now in zip(reference.channels, reference.waveforms, rows, strict=True)
        if (lag := best_lag(then.astype(float), now)) is not None
    }


def _windows(workspace: Workspace, template: Template, time_ns: int, margin_s: float) -> Floats:
    """Cut the template's windows from the event at `time_ns`, with a margin on either side."""
    matching = workspace.settings.matching
    conditioner = Conditioner(matching)
    grid, start_ns = conditioner.grid, time_ns - template.lead_ns - to_ns(margin_s)
    count = template.waveforms.shape[1] + round(2 * margin_s * grid.rate_hz)
    length_s = (count + max(template.offsets)) / grid.rate_hz
    read = Span(start_ns - to_ns(settling_s(matching.band_hz) + 1), start_ns + to_ns(length_s + 1))
    block = conditioner.push(workspace.traces(read, template.channels), read)
    first = grid.index_from(start_ns) - conditioner.output_index(read.start_ns)
    rows = np.full((len(template.channels), count), np.nan)
    for row, channel, offset in zip(rows, template.channels, template.offsets, strict=True):
        if channel in block:
            row[:] = block[channel][first + offset :][:count]
    return rows
