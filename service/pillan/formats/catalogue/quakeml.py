"""QuakeML: each event's preferred origin and magnitude, its type and its picks."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from pillan.formats import xmlfile
from pillan.formats.catalogue.labels import class_of
from pillan.formats.catalogue.values import checked_event, phase_of, station_name, text_or_none
from pillan.formats.sources import FileContents
from pillan.formats.table.stamps import parse_stamp
from pillan.formats.textfile import quoted
from pillan.formats.xmlfile import number_in, text_in
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.errors import InputError
from pillan.model.wording import counted

_WITHDRAWN = {"not existing", "duplicate"}
_GENERAL_TYPES = {"", "earthquake", "other event", "not reported"}
_CLASS_REMARK = re.compile(r"(?:(?:event )?(?:class|type|label)|clase|tipo) ?[:=] ?", re.IGNORECASE)


def read_quakeml(path: Path) -> FileContents[CatalogueEvent]:
    events, withdrawn, simulated = [], 0, 0
    for element, _ in xmlfile.records(path, "event"):
        if text_in(element, "type").lower().replace("_", " ") in _WITHDRAWN:
            withdrawn += 1
            continue
        simulated += text_in(element, "simulated") == "true"
        try:
            events.append(_event(element))
        except InputError as error:
            raise xmlfile.bad_record(path, element, error) from None
    notes = []
    if withdrawn:
        notes.append(f"Left out {counted(withdrawn, 'event')} marked as not existing or duplicate.")
    if simulated:
        notes.append(f"The file marks {counted(simulated, 'event')} as simulated.")
    return FileContents(path, "QuakeML", events, notes)


def _event(event: Element) -> CatalogueEvent:
    origin = _preferred(event, "origin", "preferredOriginID")
    magnitude = _preferred(event, "magnitude", "preferredMagnitudeID")
    depth_m = number_in(origin, "depth/value")
    checked = checked_event(
        _time_ns(origin),
        label=_label(event),
        source_id=text_in(event, "source_id") or event.get("publicID"),
        latitude=number_in(origin, "latitude/value"),
        longitude=number_in(origin, "longitude/value"),
        depth_km=None if depth_m is None else depth_m / 1000,
        magnitude=number_in(magnitude, "mag/value"),
        magnitude_type=text_in(magnitude, "type"),
        picks=_picks(event, origin),
    )
    is_onset = text_in(origin, "time_is_onset") == "true"  # pillan's own mark
    return replace(checked, time_is_first_pick=True) if is_onset else checked


def _preferred(event: Element, tag: str, reference: str) -> Element:
    """Return the child that the event prefers, else its first, else an empty one."""
    children, wanted = event.findall(tag), text_in(event, reference)
    named = [child for child in children if child.get("publicID", "").strip() == wanted]
    return (named or children or [Element(tag)])[0]


def _time_ns(element: Element) -> int | None:
    if not (text := text_in(element, "time/value")):
        return None
    try:
        stamp = parse_stamp(text)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a time") from None
    return stamp.clock_ns - (stamp.offset_ns or 0)


def _label(event: Element) -> str:
    """QuakeML has no volcanic types, so observatories add an element or a comment for them."""
    kind = text_in(event, "type")
    if own := text_in(event, "class"):
        return own
    if kind.lower() in _GENERAL_TYPES:
        for remark in (*event.iterfind("comment"), *event.iterfind("description")):
            text = _CLASS_REMARK.sub("", text_in(remark, "text"), count=1)
            if len(text) < 40 and not text_in(remark, "type") and class_of(text):
                return text
    return kind


def _picks(event: Element, origin: Element) -> Iterator[Pick]:
    """Yield the picks that the origin used, or all of the event's if it names none of them."""
    arrivals = {text_in(arrival, "pickID"): arrival for arrival in origin.iterfind("arrival")}
    every = event.findall("pick")
    used = [pick for pick in every if pick.get("publicID") in arrivals]
    for pick in used or every:
        arrival = arrivals.get(pick.get("publicID", ""), Element("arrival"))
        phase = phase_of(text_in(arrival, "phase") or text_in(pick, "phaseHint"))
        stream, time_ns = pick.find("waveformID"), _time_ns(pick)
        if phase is None or text_in(pick, "evaluationStatus") == "rejected":
            continue
        if stream is None or time_ns is None:
            raise InputError("a pick of this event has no station or no time")
        yield Pick(
            station_name(stream.get("stationCode", ""), stream.get("networkCode", "")),
            phase,
            time_ns,
            text_or_none(stream.get("channelCode"), "channel"),
            number_in(pick, "time/uncertainty"),
            number_in(arrival, "timeWeight"),
        )
