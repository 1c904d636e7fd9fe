"""Giving triggers the class `regional`, and taking it back."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority, Detection
from pillan.model.spans import Span, subtract
from pillan.science.detection.association import EventAssociator
from pillan.store.events import editing_events
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables.regional import regional_arrivals

_OWN_KINDS = (DetectionKind.TRIGGER, DetectionKind.LP_PICKER)
_MARK_KEYS = ("class_by", "local_class", "s_minus_p_s")


class RegionalSpans(NamedTuple):
    """Whatever triggers in these spans is a regional earthquake."""

    spans: list[Span]
    by: Authority
    s_minus_p_s: float | None = None


def listed_arrivals(connection: Connection, volcano_id: str, window: Span) -> RegionalSpans:
    spans = SpanSet(connection, regional_arrivals, volcano=volcano_id).within(window)
    return RegionalSpans(spans, Authority.REGIONAL_CATALOGUE)


def marked(detection: Detection, evidence: RegionalSpans) -> Detection:
    """Return it as regional if the evidence covers it. A measured S−P outranks a catalogue."""
    by = detection.detail.get("class_by")
    if (
        detection.kind not in _OWN_KINDS
        or detection.event_class == EventClass.NOISE
        or by in (evidence.by, Authority.S_MINUS_P)
        or not any(start <= detection.time_ns < end for start, end in evidence.spans)
    ):
        return detection
    detail = {"local_class": detection.event_class.value} | detection.detail
    detail |= {"class_by": evidence.by.value, "s_minus_p_s": evidence.s_minus_p_s}
    return replace(detection, event_class=EventClass.REGIONAL, detail=detail, id=None)


def mark_stored(connection: Connection, volcano_id: str, evidence: RegionalSpans) -> int:
    """Mark the stored triggers that the evidence covers. Returns how many changed."""
    count = 0
    for span in evidence.spans:
        own = evidence._replace(spans=[span])
        with editing_events(connection, volcano_id, span) as timeline:
            count += _revise(timeline, ((d, marked(d, own)) for d in _detections(timeline)))
    return count


def store_arrivals(
    connection: Connection,
    volcano_id: str,
    by_phase: Mapping[str, list[Span]],
    *,
    replace_all: bool = False,
) -> tuple[int, int]:
    """Store a regional catalogue's arrivals. Returns the triggers marked, and those unmarked."""
    before = listed_arrivals(connection, volcano_id, ALWAYS).spans
    if replace_all:
        connection.execute(regional_arrivals.delete().filter_by(volcano=volcano_id))
    for phase, spans in by_phase.items():
        SpanSet(connection, regional_arrivals, volcano=volcano_id, phase=phase).add(spans)
    now = listed_arrivals(connection, volcano_id, ALWAYS)
    freed = sum(_unmark(connection, volcano_id, each) for each in subtract(before, now.spans))
    count = mark_stored(connection, volcano_id, now._replace(spans=subtract(now.spans, before)))
    if count or freed:
        mark_history_changed(connection, volcano_id)
    return count, freed


def _unmark(connection: Connection, volcano_id: str, span: Span) -> int:
    with editing_events(connection, volcano_id, span) as timeline:
        pairs = (
            (each, _local(each))
            for each in _detections(timeline)
            if each.detail.get("class_by") == Authority.REGIONAL_CATALOGUE
            and span.start_ns <= each.time_ns < span.end_ns
        )
        return _revise(timeline, pairs)


def _local(detection: Detection) -> Detection:
    detail = {key: each for key, each in detection.detail.items() if key not in _MARK_KEYS}
    event_class = EventClass(detection.detail["local_class"])
    return replace(detection, event_class=event_class, detail=detail, id=None)


def _detections(timeline: EventAssociator) -> list[Detection]:
    return [each for event in timeline.events for each in event.detections]


def _revise(timeline: EventAssociator, pairs: Iterable[tuple[Detection, Detection]]) -> int:
    successors = {old.id: new for old, new in pairs if new is not old and old.id is not None}
    timeline.revise(successors)
    return len(successors)
