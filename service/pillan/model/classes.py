"""The classes of event."""

from enum import StrEnum

from pillan.model.errors import InputError


class EventClass(StrEnum):
    LP = "LP"
    VT = "VT"
    HYBRID = "hybrid"
    TREMOR = "tremor"
    ROCKFALL = "rockfall"
    ICEQUAKE = "icequake"
    EXPLOSION = "explosion"
    REGIONAL = "regional"
    NOISE = "noise"
    UNKNOWN = "unknown"


LOCAL_CLASSES = frozenset(EventClass) - {EventClass.NOISE, EventClass.REGIONAL, EventClass.TREMOR}
"""What `--class all` means."""
VOLCANIC_CLASSES = LOCAL_CLASSES - {EventClass.ICEQUAKE}
"""What the alerts on the volcano's activity count."""


def parse_classes(text: str) -> frozenset[EventClass]:
    """Read a class, `all`, or a comma list of them, in any letter case."""
    known = {member.lower(): frozenset({member}) for member in EventClass} | {"all": LOCAL_CLASSES}
    chosen: frozenset[EventClass] = frozenset()
    for name in text.split(","):
        if name.strip().lower() not in known:
            raise InputError(f"{name!r} is not a class: use all or one of {', '.join(EventClass)}.")
        chosen |= known[name.strip().lower()]
    return chosen


def classes_or_none(text: str | None) -> frozenset[EventClass] | None:
    """Read a filter that may be left out."""
    return None if text is None else parse_classes(text)
