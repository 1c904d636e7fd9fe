"""Events as a QuakeML document, one line each."""

import time
from collections.abc import Iterable, Iterator

from pillan.formats.markup import DECLARATION, leaf, node, opening, stamp
from pillan.formats.quakeml.mechanisms import mechanism_elements, mechanism_id
from pillan.formats.quakeml.parts import ROOT_ID, comments, method_id, place, quantity
from pillan.model.event import Authority
from pillan.model.location import PICKS
from pillan.model.solution import (
    OWN_AGENCY,
    EventOrigin,
    EventSolution,
    Magnitude,
    PhaseReading,
    Remark,
)
from pillan.model.version import __version__

_NAMESPACES = {
    "xmlns": "http://quakeml.org/xmlns/bed/1.2",
    "xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2",
    "xmlns:pillan": "urn:pillan:quakeml:1",
}
_SIMULATED = "Simulated: this event did not happen."
_ONSET = "The time is the first onset at a station, and not an origin time."
# The schema's limits.
_CODE_CHARACTERS, _TYPE_CHARACTERS, _AUTHOR_CHARACTERS = 8, 32, 128


def quakeml(solutions: Iterable[EventSolution], *, all_magnitudes: bool = True) -> Iterator[str]:
    """Yield the document in pieces. Without `all_magnitudes`, a tensor's Mw is left out."""
    made = leaf("agencyID", OWN_AGENCY), leaf("version", __version__)
    yield (
        DECLARATION
        + opening("q:quakeml", **_NAMESPACES)
        + opening("eventParameters", publicID=f"{ROOT_ID}/events")
        + node("creationInfo", *made, leaf("creationTime", stamp(time.time_ns())))
        + "\n"
    )
    for each in solutions:
        yield _event(each, all_magnitudes) + "\n"
    yield "</eventParameters></q:quakeml>\n"


def _event(event: EventSolution, all_magnitudes: bool) -> str:
    own_id = f"{ROOT_ID}/{event.volcano}/event/{event.id}"
    picks = {f"{own_id}/pick/{k}": each for k, each in enumerate(event.readings, 1)}
    magnitudes = {
        f"{own_id}/magnitude/{each.method}{'.' + str(k) if k else ''}": each
        for k, each in enumerate(event.magnitudes)
    }
    trusted = [mechanism_id(own_id, m) for m in event.mechanisms[:1] if m.figures["trusted"]]
    own = {
        "class": event.event_class,
        "volcano": event.volcano,
        "located": event.origins[0].latitude is not None,
        "simulated": event.is_simulated,
        "reviewed": event.is_reviewed,
    }
    return node(
        "event",
        leaf("preferredOriginID", _origin_id(own_id, event.origins[0])),
        leaf(
            "preferredMagnitudeID",
            next(iter(magnitudes)) if event.has_preferred_magnitude else None,
        ),
        leaf("preferredFocalMechanismID", next(iter(trusted), None)),
        leaf("type", event.type),
        leaf("typeCertainty", "known" if event.is_reviewed else "suspected"),
        node("description", leaf("text", event.region), leaf("type", "region name")),
        # Most programs drop the elements that they do not know, and keep comments.
        comments([f"class: {event.event_class}", *[_SIMULATED] * event.is_simulated]),
        *(_remark(each, own_id) for each in event.remarks),
        node(
            "creationInfo",
            leaf("agencyID", event.contributor),
            leaf("creationTime", None if event.updated_ns is None else stamp(event.updated_ns)),
        ),
        *(_origin(each, own_id, picks) for each in event.origins),
        *(_magnitude(each, key) for key, each in magnitudes.items()),
        *(_pick(each, key) for key, each in picks.items()),
        *(mechanism_elements(own_id, each, all_magnitudes) for each in event.mechanisms),
        *(leaf(f"pillan:{name}", value) for name, value in (own | event.facts).items()),
        publicID=own_id,
    )


def _origin_id(event_id: str, origin: EventOrigin) -> str:
    return f"{event_id}/origin/{origin.method}"


def _origin(origin: EventOrigin, event_id: str, picks: dict[str, PhaseReading]) -> str:
    own_id = _origin_id(event_id, origin)
    used = {key: each for key, each in picks.items() if _is_used(each, origin)}
    arrivals = (
        node(
            "arrival",
            leaf("pickID", key),
            leaf("phase", each.phase),
            leaf("timeWeight", each.weight),
            publicID=f"{own_id}/arrival/{key.rpartition('/')[2]}",
        )
        for key, each in used.items()
    )
    return node(
        "origin",
        quantity("time", stamp(origin.time_ns)),
        place(
            *(origin.latitude, origin.longitude, origin.depth_km),
            *(origin.horizontal_error_km, origin.vertical_error_km),
        ),
        method_id(origin.method),
        node(
            "quality",
            leaf("usedStationCount", origin.stations),
            leaf("azimuthalGap", origin.gap_deg),
        ),
        _evaluation(origin.method),
        comments([*origin.remarks, *[_ONSET] * origin.time_is_onset]),
        *arrivals,
        leaf("pillan:time_is_onset", origin.time_is_onset or None),
        publicID=own_id,
    )


def _is_used(reading: PhaseReading, origin: EventOrigin) -> bool:
    """A catalogue's origin has its own picks. pillan's by picks has those that it stored."""
    if reading.by == Authority.CATALOGUE:
        return origin.method == Authority.CATALOGUE
    return origin.method == PICKS and reading.phase is not None


def _magnitude(magnitude: Magnitude, own_id: str) -> str:
    return node(
        "magnitude",
        quantity("mag", magnitude.value, magnitude.error),
        leaf("type", magnitude.kind and magnitude.kind[:_TYPE_CHARACTERS]),
        method_id(magnitude.method),
        leaf("stationCount", magnitude.stations),
        _evaluation(magnitude.method),
        publicID=own_id,
    )


def _pick(reading: PhaseReading, own_id: str) -> str:
    network, station, location, channel = (
        each[:_CODE_CHARACTERS] for each in reading.stream.rsplit(".", 3)
    )
    codes = {"networkCode": network, "stationCode": station, "locationCode": location}
    return node(
        "pick",
        quantity("time", stamp(reading.time_ns), reading.error_s),
        node("waveformID", **codes, channelCode=channel or None),
        method_id(reading.by),
        leaf("phaseHint", reading.phase),
        _evaluation(reading.by),
        publicID=own_id,
    )


def _evaluation(by: str) -> str:
    """How a catalogue came by its values is not known."""
    if by == Authority.CATALOGUE:
        return ""
    mode, status = ("manual", "reviewed") if by == Authority.ANALYST else ("automatic", None)
    return leaf("evaluationMode", mode) + leaf("evaluationStatus", status)


def _remark(remark: Remark, event_id: str) -> str:
    signature = node(
        "creationInfo",
        leaf("author", remark.author[:_AUTHOR_CHARACTERS]),
        leaf("creationTime", stamp(remark.time_ns)),
    )
    return node("comment", leaf("text", remark.text), signature, id=f"{event_id}/edit/{remark.id}")
