"""Each hour, the stations' clocks against each other."""

from collections.abc import Iterator

from sqlalchemy import select

from pillan.model.channel import station_of
from pillan.model.detection import Template, TemplateState
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, floor_to, to_ns
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.filters import settling_s
from pillan.science.health.clock import best_lag, clock_offsets
from pillan.store import amplitude_tables
from pillan.store.amplitudes import during, replace_rows
from pillan.store.tables import events, templates
from pillan.store.templates import load_templates

_EVENTS_AN_HOUR = 3
# A clock that is behind also makes the event's own time early, so the search goes both ways.
_REACH_S = 5.0


class ClockWatch:
    """The live job. After a start it looks at the last whole hour."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._checked_ns: int | None = None

    def run(self) -> None:
        if (cursor_ns := self._workspace.progress().cursor_ns) is not None:
            until_ns = floor_to(cursor_ns, HOUR_NS)
            if until_ns != self._checked_ns:
                start_ns = self._checked_ns or until_ns - HOUR_NS
                check_clocks(self._workspace, Span(start_ns, until_ns))
            self._checked_ns = until_ns


def check_clocks(workspace: Workspace, span: Span) -> None:
    """Measure each hour that ends in `span` and has no offsets yet."""
    table, rate_hz = amplitude_tables.clock_offsets, workspace.settings.matching.rate_hz
    with workspace.database.read() as connection:
        stored = during(table, workspace.id, Span(span.start_ns, span.end_ns + 1))
        done_ns = set(connection.scalars(select(table.c.time).where(stored)))
    last_ns = floor_to(min(span.end_ns, workspace.progress().cursor_ns or span.start_ns), HOUR_NS)
    first_ns = floor_to(span.start_ns, HOUR_NS)
    for end_ns in _hours_with_repeats(workspace, Span(first_ns, last_ns)):
        if end_ns in done_ns:
            continue
        repeats = _repeats(workspace, Span(end_ns - HOUR_NS, end_ns))
        lags_s = [_lags_s(workspace, *each) for each in repeats] if len(repeats) > 1 else []
        rows = [
            {"time": end_ns, "station": station, **offset._asdict()}
            for station, offset in sorted(clock_offsets(lags_s, 1 / rate_hz).items())
        ]
        if rows:
            with workspace.database.write(workspace.id) as connection:
                replace_rows(connection, table, workspace.id, Span(end_ns, end_ns + HOUR_NS), rows)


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


def _repeats(workspace: Workspace, hour: Span) -> list[tuple[int, Template]]:
    """The oldest families come first: one founded since a clock went wrong has its error in it."""
    query = (
        select(events.c.time, templates.c.id)
        .join_from(events, templates, events.c.family_id == templates.c.family_id)
        .where(during(events, workspace.id, hour), events.c.triggered, ~events.c.withdrawn)
        .where(templates.c.state == TemplateState.ACTIVE, templates.c.recipe == workspace.recipe)
        .order_by(templates.c.time, events.c.time.desc())
    )
    with workspace.database.read() as connection:
        rows = connection.execute(query.limit(_EVENTS_AN_HOUR)).all()
        loaded = {each.id: each for each in load_templates(connection, {row.id for row in rows})}
    return [(time_ns, loaded[template_id]) for time_ns, template_id in rows]


def _lags_s(workspace: Workspace, time_ns: int, template: Template) -> dict[str, float]:
    matching = workspace.settings.matching
    conditioner = Conditioner(matching)
    grid, start_ns = conditioner.grid, time_ns - template.lead_ns - to_ns(_REACH_S)
    count = template.waveforms.shape[1] + 2 * grid.count(_REACH_S)
    length_s = (count + max(template.offsets)) / grid.rate_hz
    read = Span(start_ns - to_ns(settling_s(matching.band_hz) + 1), start_ns + to_ns(length_s + 1))
    block = conditioner.push(workspace.traces(read, template.channels), read)
    first = grid.index_from(start_ns) - conditioner.output_index(read.start_ns)
    lags_s = {}
    for channel, offset, row in zip(
        template.channels, template.offsets, template.waveforms, strict=True
    ):
        if channel in block:
            lag = best_lag(row.astype(float), block[channel][first + offset :][:count])
            if lag is not None:
                lags_s[station_of(channel)] = lag / grid.rate_hz
    return lags_s
