"""SEISAN's Nordic format, old and new: S-files, and collected or compact files of many events.

A line has 80 columns, and the last gives its type. Slices here count from 0.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from pillan.formats.catalogue.labels import SUBCLASS_LETTERS, class_of
from pillan.formats.catalogue.values import (
    checked_event,
    clock_ns,
    date_ns,
    number,
    phase_of,
    station_name,
)
from pillan.formats.sources import files_in
from pillan.formats.textfile import at_line, lines_of
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, HOUR_NS

_Lines = list[tuple[int, str]]

_ORIGIN = re.compile(r" [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].[- \d.]{0,20}")
_FIRST_LINE = re.compile(
    r"^ [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.(?:[LRD]|.{58}1)"
    r"|^ STAT (?:SP IPHASW|COM NTLO)",
    re.MULTILINE,
)
_S_FILE = re.compile(r"\d\d-\d{4}-\d\d[LRD]\.S\d{6}", re.IGNORECASE)
_WEIGHTS = {" ": 1.0, "0": 1.0, "1": 0.75, "2": 0.5, "3": 0.25, "4": 0.0, "9": 0.0}
_EVENT_TYPES = {
    **dict.fromkeys(" Q", EventClass.VT),
    **dict.fromkeys("EP", EventClass.EXPLOSION),
    **dict.fromkeys("LX", EventClass.ROCKFALL),
    **dict.fromkeys("CG", EventClass.ICEQUAKE),
}


def is_nordic(opening: str) -> bool:
    return bool(_FIRST_LINE.search(opening.replace("\r", "\n")))


def database_files(folder: Path) -> list[Path]:
    """Return a tree's files. A SEISAN database also holds logs, copies and deleted events."""
    files = files_in(folder)
    s_files = [path for path in files if _S_FILE.fullmatch(path.name)]
    depth = len(folder.parts)
    kept = [p for p in s_files if not any(n.upper() == "DELET" for n in p.parts[depth:])]
    return kept if s_files else files


def read_nordic(path: Path) -> list[CatalogueEvent]:
    blocks = list(_blocks(path))
    if len(blocks) == 1 and all(text[79] == "1" for _, text in blocks[0]):
        blocks = [[line] for line in blocks[0]]  # a compact file has a line for each event
    return [_event(path, block) for block in blocks]


def _blocks(path: Path) -> Iterator[_Lines]:
    block: _Lines = []
    in_phases = False
    for line, written in enumerate(lines_of(path), start=1):
        text = written.rstrip().rstrip("\x1a").ljust(80)
        # Files that were joined by hand may lack the blank line between two events.
        if block and (text.isspace() or (in_phases and text[79] == "1")):
            yield block
            block, in_phases = [], False
        if not text.isspace() and not text.lstrip().startswith("#"):
            block.append((line, text))
            in_phases = in_phases or text[79] == "7"
    if block:
        yield block


def _event(path: Path, block: _Lines) -> CatalogueEvent:
    (first, head), rest = block[0], block[1:]
    with at_line(path, first):
        if not _ORIGIN.match(head) or head[79] not in "1 ":
            raise InputError("an event must begin with a type 1 line, which gives its time")
        event = _origin(head, [text for _, text in rest])
    is_new = any(text.startswith(" STAT COM") for _, text in rest)
    midnight_ns = date_ns(head[1:5], head[6:8], head[8:10])
    picks = []
    for line, text in rest:
        if text[79] in " 4":
            with at_line(path, line):
                if pick := _pick(text, is_new, midnight_ns, event.time_ns):
                    picks.append(pick)
    return event.with_picks(picks)


def _origin(head: str, rest: list[str]) -> CatalogueEvent:
    second, position = head[16:20], (head[23:30], head[30:38], head[38:43])
    if exact := next((text for text in rest if text[79] == "H"), None):
        second, position = exact[16:22], (exact[23:32], exact[33:43], exact[44:52])
    clock = exact or head
    magnitudes = (
        (text[at : at + 4], text[at + 4])
        for text in (head, *(text for text in rest if text[79] == "1"))
        for at in (55, 63, 71)
    )
    magnitude, letter = next((pair for pair in magnitudes if pair[0].strip()), ("", ""))
    label, event_class = _label(head, rest)
    return checked_event(
        date_ns(clock[1:5], clock[6:8], clock[8:10]) + clock_ns(clock[11:13], clock[13:15], second),
        label=label,
        event_class=event_class,
        source_id=next((text[60:74] for text in rest if text[79] == "I"), None),
        latitude=number(position[0], "latitude"),
        longitude=number(position[1], "longitude"),
        depth_km=number(position[2], "depth"),
        magnitude=number(magnitude, "magnitude"),
        magnitude_type=letter,
    )


def _label(head: str, rest: list[str]) -> tuple[str, EventClass]:
    """Prefer the volcanic subclass. The two letters of line 1 are not other catalogues' codes:
    LE is a local explosion, and LP a probable one."""
    for text in rest:
        if text.startswith(" VOLC MAIN") and (words := text[10:79].split()):
            known = SUBCLASS_LETTERS.get(words[0].lower()) or class_of(words[0])
            return words[0], known or EventClass.UNKNOWN
    if head[21] in "RD":
        return head[21:23], EventClass.REGIONAL
    return head[21:23], _EVENT_TYPES.get(head[22], EventClass.UNKNOWN)


def _pick(text: str, is_new: bool, midnight_ns: int, origin_ns: int) -> Pick | None:
    if is_new:
        name, weight, clock = text[16:24], text[24], (text[26:28], text[28:30], text[30:37])
        network, channel = text[10:12], text[6:9]
    else:
        name, weight, clock = text[10:14], text[14], (text[18:20], text[20:22], text[22:29])
        network, channel = "", text[6:8]
    phase = phase_of(name)
    if phase is None:
        return None
    if not clock[2].strip():
        raise InputError("the pick has no time")
    time_ns = midnight_ns + clock_ns(*clock)
    # After midnight the hour should read 24, but some programs write 0.
    time_ns += round((origin_ns - time_ns) / DAY_NS) * DAY_NS
    if abs(time_ns - origin_ns) > HOUR_NS:
        raise InputError("the pick is over an hour from its event")
    station = station_name(text[1:6], network)
    return Pick(
        station, phase, time_ns, channel.replace(" ", "") or None, None, _WEIGHTS.get(weight)
    )
