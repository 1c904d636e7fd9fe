"""The time that imported catalogues cover, worked out again from all their lines at each import."""

import time

import numpy as np
from sqlalchemy import Connection, true

from pillan.model.arrays import Integers
from pillan.model.detection import DetectionKind
from pillan.model.spans import Span, subtract
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import catalogue_coverage
from pillan.store.bulk import read_arrays
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables import detections, events, exposure
from pillan.store.tables.history import imported_spans

CATALOGUE = "catalogue"
"""The `source` of imported lines and of their exposure."""


def expose_catalogue(
    connection: Connection, volcano_id: str, imported_ns: Integers, *, replace_all: bool
) -> bool:
    """Take in the sorted times of an import that is stored. Return whether the exposure changed.

    Nothing is covered across the present: a mistyped year would cover all time to come.
    """
    now_ns = time.time_ns()
    imports = SpanSet(connection, imported_spans, volcano=volcano_id, source=CATALOGUE)
    if replace_all:
        imports.remove(ALWAYS)
    parts = imported_ns[imported_ns <= now_ns], imported_ns[imported_ns > now_ns]
    imports.add(Span(int(part[0]), int(part[-1]) + 1000) for part in parts if part.size)
    lines_ns, past = _line_times(connection, volcano_id), Span(ALWAYS.start_ns, now_ns)
    covered = catalogue_coverage(lines_ns[lines_ns <= now_ns], Coverage(imports.within(past)))
    ahead = imports.within(Span(now_ns, ALWAYS.end_ns))
    return replace_exposure(connection, volcano_id, CATALOGUE, [*covered.spans, *ahead])


def replace_exposure(
    connection: Connection, volcano_id: str, source: str, spans: list[Span]
) -> bool:
    """Make `spans` all that a source covers. Return whether that is a change."""
    exposed = SpanSet(connection, exposure, volcano=volcano_id, source=source)
    before = exposed.within()
    for span in subtract(before, spans):
        exposed.remove(span)
    exposed.add(spans)
    return exposed.within() != before


def unexposed(connection: Connection, volcano_id: str, source: str, span: Span) -> list[Span]:
    """Return the parts of `span` that a source does not cover."""
    return subtract(
        [span], SpanSet(connection, exposure, volcano=volcano_id, source=source).within()
    )


def _line_times(connection: Connection, volcano_id: str) -> Integers:
    is_line = (
        (events.c.volcano == volcano_id)
        & (events.c.catalogued == true())
        & (detections.c.event_id == events.c.id)
        & (detections.c.kind == DetectionKind.CATALOGUE.value)
    )
    [times_ns] = read_arrays(connection, [detections.c.time], is_line)
    return np.sort(times_ns)
