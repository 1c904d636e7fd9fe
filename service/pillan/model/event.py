"""An earthquake, and what its detections say about it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.time import parse_time

_TEMPLATE = DetectionKind.TEMPLATE
_KINDS = tuple(DetectionKind)


class Authority(StrEnum):
    """Who or what gave an event its class, family, location or magnitude."""

    AMPLITUDE = "amplitude"
    ANALYST = "analyst"
    CATALOGUE = "catalogue"
    DOUBLE_DIFFERENCE = "double_difference"
    FREQUENCY_INDEX = "frequency_index"
    GLITCH_TEST = "glitch_test"
    JUNK_RULE = "junk_rule"
    REGIONAL_CATALOGUE = "regional_catalogue"
    RELATIVE = "relative"
    S_MINUS_P = "s_minus_p"
    TEMPLATE = "template"
    WAVEFORM = "waveform"


CORE_AUTHORITIES = (Authority.WAVEFORM, Authority.ANALYST)


@dataclass(slots=True)
class Detection:
    """One piece of evidence for an event."""

    kind: DetectionKind
    time_ns: int
    event_class: EventClass
    stations: int | None = None
    measures: dict[str, float | None] = field(default_factory=dict)
    """Those of `pillan.model.measures` that it has."""
    template_id: int | None = None
    correlation: float | None = None
    magnitude: float | None = None
    detail: dict[str, Any] = field(default_factory=dict)
    """Onsets, lags and the like, as JSON. A catalogue line's are its `source`, `label`,
    `latitude`, `longitude`, `depth_km`, `magnitude_type` and `family_id`."""
    provenance_id: int | None = None
    family_id: int | None = field(default=None, compare=False)
    """The template's, or the one that the catalogue names."""
    id: int | None = field(default=None, compare=False)
    branch_id: int | None = field(default=None, compare=False)
    """The template's own family, if an analyst merged that into `family_id`."""

    @property
    def own_origin_ns(self) -> int | None:
        """For a template's match with its own event, the time of that catalogue line."""
        origin = self.detail.get("own_origin")
        return None if origin is None else parse_time(origin)


@dataclass(slots=True, eq=False)
class Event:
    """The fields but `detections`, and the `measures` by name, are the events table's columns."""

    time: int
    id: int | None = None
    event_class: str = EventClass.UNKNOWN
    class_by: str | None = None
    source_label: str | None = None
    measures: dict[str, float | None] = field(default_factory=dict)
    triggered: bool = False
    matched: bool = False
    catalogued: bool = False
    single_station: bool = False
    stations: int | None = None
    family_id: int | None = None
    family_by: str | None = None
    correlation: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    location_by: str | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    magnitude_by: str | None = None
    magnitude_error: float | None = None
    withdrawn: bool = False
    merged_into: int | None = None
    template_id: int | None = None
    template_correlation: float | None = None
    relative_magnitude: float | None = None
    catalogue_correlation: float | None = None
    added_by: str | None = None
    branch_id: int | None = None
    detections: list[Detection] = field(default_factory=list)

    def best(
        self, kind: DetectionKind, such_that: Callable[[Detection], bool] | None = None
    ) -> Detection | None:
        """Return the detection of this kind with the highest correlation, or else the first."""
        best = None
        for each in self.detections:
            is_better = best is None or (each.correlation or 0.0) > (best.correlation or 0.0)
            if each.kind is kind and is_better and (such_that is None or such_that(each)):
                best = each
        return best

    @property
    def is_countable(self) -> bool:
        """Whether counts, rates and alerts take it."""
        return not (self.withdrawn or self.single_station)

    @property
    def lead(self) -> Detection | None:
        """The detection that gives the event its time."""
        return next(filter(None, map(self.best, _KINDS)), None)

    @property
    def reviewed(self) -> bool:
        given_by = self.class_by, self.family_by, self.location_by, self.magnitude_by
        return Authority.ANALYST in given_by

    @property
    def is_core_member(self) -> bool:
        """Whether it is in a family by its triggered waveform, and so fit for the stack."""
        is_placed = self.family_id is not None and self.family_by in CORE_AUTHORITIES
        return is_placed and self.best(DetectionKind.TRIGGER) is not None

    def summarise(self) -> None:
        """Set every field from the detections, except those that an analyst set."""
        trigger, match, line, pick = map(self.best, _KINDS)
        self.triggered, self.matched, self.catalogued = map(bool, (trigger, match, line))
        self.single_station = pick is not None and self.lead is pick and not self.added_by
        self.withdrawn = not self.detections and (bool(self.merged_into) or not self.reviewed)
        if self.detections:
            measured = trigger or pick
            self.measures = measured.measures if measured else {}
            self.stations = next((d.stations for d in (trigger, match, line, pick) if d), None)
            self.source_label = line.detail.get("label") if line else None
            self._take_class(line, trigger, match, pick)
            if match and self.class_by == Authority.TEMPLATE:
                self.source_label = self.source_label or match.detail.get("label")
            self._take_source(line, self.best(_TEMPLATE, lambda each: each.magnitude is not None))
        self._take_match(match)
        self._take_family(self.best(_TEMPLATE, lambda each: bool(each.family_id)) or match, line)

    def _take_match(self, match: Detection | None) -> None:
        self.template_id = match.template_id if match else None
        self.template_correlation = match.correlation if match else None
        self.relative_magnitude = match.detail.get("relative_magnitude") if match else None
        other = self.best(_TEMPLATE, lambda each: not (each.family_id or each.own_origin_ns))
        self.catalogue_correlation = other.correlation if other else None

    def _take_class(self, *in_order: Detection | None) -> None:
        # A trigger's own "unknown" is kept, or a new template would raise the rate of its class.
        for each in filter(None, in_order) if self.class_by != Authority.ANALYST else ():
            if each.kind is DetectionKind.CATALOGUE and each.event_class == EventClass.UNKNOWN:
                self.event_class, self.class_by = EventClass.UNKNOWN, None
                continue
            self.event_class, self.class_by = each.event_class, _authority(each)
            return

    def _take_source(self, line: Detection | None, match: Detection | None) -> None:
        given = line.detail if line else {}
        if self.location_by in (None, Authority.CATALOGUE) or (
            self.location_by not in (Authority.ANALYST, Authority.DOUBLE_DIFFERENCE)
            and given.get("latitude") is not None
        ):
            self.latitude, self.longitude = given.get("latitude"), given.get("longitude")
            self.depth_km = given.get("depth_km")
            self.location_by = None if self.latitude is None else Authority.CATALOGUE
        if self.magnitude_by == Authority.ANALYST:
            return
        if line and line.magnitude is not None:
            self._set_magnitude(line.magnitude, given.get("magnitude_type"), Authority.CATALOGUE)
        elif self.magnitude_by in (None, Authority.CATALOGUE, Authority.TEMPLATE):
            if match and match.magnitude is not None:
                self._set_magnitude(match.magnitude, "relative", Authority.TEMPLATE)
            else:
                self._set_magnitude(None, None, None)

    def _set_magnitude(self, value: float | None, kind: str | None, by: str | None) -> None:
        if (value, by) != (self.magnitude, self.magnitude_by):
            self.magnitude_error = None
        self.magnitude, self.magnitude_type, self.magnitude_by = value, kind, by

    def _take_family(self, match: Detection | None, line: Detection | None) -> None:
        if self.family_by == Authority.ANALYST and not self.withdrawn:
            return
        if self.withdrawn or self.event_class == EventClass.NOISE:
            self.family_id = self.family_by = self.correlation = self.branch_id = None
        elif not (self.family_by == Authority.WAVEFORM and self.triggered):
            # The detector's own families come first, as their stacks and templates rest on them.
            member = next((each for each in (match, line) if each and each.family_id), None)
            self.family_id = member.family_id if member else None
            self.branch_id = member.branch_id if member else None
            self.family_by = _authority(member) if member else None
            self.correlation = match.correlation if match else None


def _authority(detection: Detection) -> Authority:
    if detection.kind is DetectionKind.CATALOGUE:
        return Authority.CATALOGUE
    if detection.kind is DetectionKind.TEMPLATE:
        return Authority.TEMPLATE
    if by := detection.detail.get("class_by"):
        return Authority(by)
    is_glitch = detection.event_class == EventClass.NOISE
    return Authority.GLITCH_TEST if is_glitch else Authority.FREQUENCY_INDEX
