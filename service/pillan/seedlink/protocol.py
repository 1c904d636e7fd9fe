"""The syntax of SeedLink v3: commands, selectors and packet headers."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from pillan.model.errors import InputError
from pillan.model.time import from_datetime, to_ns

OK = b"OK\r\n"
ERROR = b"ERROR\r\n"
END = b"END"
INFO_MORE = b"SLINFO *"
INFO_LAST = b"SLINFO  "

MAX_COMMAND_BYTES = 255
SEQUENCE_MODULUS = 2**24

_LINE_END = re.compile(rb"[\r\n]")
_CODE = re.compile(r"[A-Z0-9?*]{1,8}")
_SELECTOR = re.compile(
    r"(?P<negated>!)?(?:(?P<location>[A-Z0-9?-]{2})?(?P<code>[A-Z0-9?]{3}))?"
    r"(?:(?(code)\.|\.?)(?P<kind>[DECOTL?]))?"
)
_SEQUENCE = re.compile(r"(?:0X)?[0-9A-F]{1,16}")
_TIME = re.compile(r"(\d{4}),(\d\d?),(\d\d?),(\d\d?),(\d\d?),(\d\d?)(\.\d{1,9})?")


@dataclass(frozen=True, slots=True)
class Selector:
    """A channel filter, written [!][LL]CCC[.T]."""

    location: str = "??"
    code: str = "???"
    kind: str = "?"
    negated: bool = False

    @classmethod
    def parse(cls, text: str) -> "Selector":
        found = _SELECTOR.fullmatch(text)
        if not found or not (found["code"] or found["kind"]):
            raise InputError(f"{text!r} is not a selector.")
        return cls(
            found["location"] or "??",
            found["code"] or "???",
            found["kind"] or "?",
            negated=bool(found["negated"]),
        )

    def matches(self, channel: str) -> bool:
        """Tell whether the pattern, negated or not, fits a channel's data records."""
        _, location, code = channel.rsplit(".", 2)
        return (
            self.kind in "D?"
            and fnmatchcase(location.ljust(2, "-"), self.location)
            and fnmatchcase(code, self.code)
        )


def selects(selectors: list[Selector], channel: str) -> bool:
    """Tell whether a channel fits no negated selector, and a plain one if there are any."""
    wanted = [selector.matches(channel) for selector in selectors if not selector.negated]
    barred = [selector.matches(channel) for selector in selectors if selector.negated]
    return (any(wanted) or not wanted) and not any(barred)


def selector_for(pattern: str) -> str:
    """Return a selector that takes at least what one of a Station's patterns takes.

    What v3 cannot say, or only some servers understand, such as the blank location, is widened.
    """
    location, _, code = pattern.rpartition(".")
    if code.count("*") == 1:
        code = code.replace("*", "?" * (4 - len(code)))
    if not re.fullmatch(r"[A-Z0-9?]{3}", code):
        code = "???"
    return location + code if re.fullmatch(r"[A-Z0-9?]{2}", location) else code


@dataclass(frozen=True, slots=True)
class Bare:
    """HELLO, END or BYE."""

    verb: str


@dataclass(frozen=True, slots=True)
class Info:
    level: str


@dataclass(frozen=True, slots=True)
class ChooseStation:
    pattern: str
    """NET.STA, with wildcards"""


@dataclass(frozen=True, slots=True)
class Select:
    selector: Selector | None
    """None clears the station's selectors."""


@dataclass(frozen=True, slots=True)
class Transfer:
    """DATA, FETCH or TIME."""

    sequence: int | None = None
    start_ns: int | None = None
    end_ns: int | None = None
    dial_up: bool = False
    """End once the ring has been sent."""


Command = Bare | Info | ChooseStation | Select | Transfer


def split_commands(received: bytes) -> tuple[list[bytes], bytes]:
    """Return the whole lines and the unfinished rest. Raises InputError if any is too long."""
    *lines, rest = _LINE_END.split(received)
    if any(len(line) > MAX_COMMAND_BYTES for line in (*lines, rest)):
        raise InputError(f"a command is longer than the limit of {MAX_COMMAND_BYTES} bytes.")
    return [line for line in lines if line.strip()], rest


def parse_command(line: bytes) -> Command:
    """Read one command. Raises InputError for anything that is to be answered with ERROR."""
    match line.upper().decode("ascii", "replace").split():
        case ["HELLO" | "END" | "BYE" as verb]:
            return Bare(verb)
        case ["INFO", level]:
            return Info(level)
        case ["STATION", station]:
            return ChooseStation(f"*.{_code(station)}")
        case ["STATION", station, network]:
            return ChooseStation(f"{_code(network)}.{_code(station)}")
        case ["SELECT"]:
            return Select(None)
        case ["SELECT", selector]:
            return Select(Selector.parse(selector))
        case ["DATA" | "FETCH" as verb, *rest] if len(rest) <= 2:
            sequence = _sequence(rest[0]) if rest else None
            start_ns = _time_ns(rest[1]) if rest[1:] else None
            return Transfer(sequence, start_ns, dial_up=verb == "FETCH")
        case ["TIME", start]:
            return Transfer(start_ns=_time_ns(start))
        case ["TIME", start, end] if _time_ns(start) <= _time_ns(end):
            return Transfer(start_ns=_time_ns(start), end_ns=_time_ns(end))
    raise InputError(f"{line!r} is not a SeedLink command.")


def data_header(sequence: int) -> bytes:
    return b"SL%06X" % (sequence % SEQUENCE_MODULUS)


def _code(text: str) -> str:
    if not _CODE.fullmatch(text):
        raise InputError(f"{text!r} is not a station or network code.")
    return text


def _sequence(text: str) -> int:
    if not _SEQUENCE.fullmatch(text):
        raise InputError(f"{text!r} is not a sequence number.")
    return int(text, 16) % SEQUENCE_MODULUS


def _time_ns(text: str) -> int:
    try:
        if found := _TIME.fullmatch(text):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
            return from_datetime(moment) + to_ns(float(found[7] or 0))
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a SeedLink time.")
