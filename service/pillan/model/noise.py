"""A pair's daily noise correlation, and the velocity change measured on it."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from pillan.model.wording import listed

if TYPE_CHECKING:
    from pillan.model.arrays import Singles

NETWORK = "network"
"""The name of the combined series, which no pair may have."""

LEAST_ERROR_PERCENT = 0.001
"""No error is stated below this, which is 0.1 ms at a lag of 10 s."""


class Flag(StrEnum):
    # There is no value.
    NO_REFERENCE = "no_reference"
    LAG_TOO_LONG = "lag_too_long"
    BAND_NOT_HELD = "band_not_held"
    # There is a value, and it is not accepted.
    LOW_CORRELATION = "low_correlation"
    RIVAL_PEAK = "rival_peak"
    SEARCH_LIMIT = "search_limit"
    NARROW_BAND = "narrow_band"
    SHORT_DAY = "short_day"
    SHORT_REFERENCE = "short_reference"
    RESPONSE_CHANGED = "response_changed"
    PROCESSING_CHANGED = "processing_changed"
    NO_ACCEPTED_PAIR = "no_accepted_pair"
    # The value is accepted, with a remark.
    PROVISIONAL = "provisional"
    IS_REFERENCE = "is_reference"
    CLOCK_ERROR = "clock_error"
    MWCS_DIFFERS = "mwcs_differs"
    NO_RESPONSE = "no_response"
    RATE_CHANGED = "rate_changed"
    CHANNEL_CHANGED = "channel_changed"
    UNLINKED = "unlinked"

    @property
    def rejects(self) -> bool:
        return self in _REJECTING


_REJECTING = frozenset(list(Flag)[: list(Flag).index(Flag.PROVISIONAL)])


class Origin(NamedTuple):
    """What a function was made from. An imported one knows only its own rate."""

    rates_hz: tuple[float, ...]
    held_hz: tuple[float, float]
    """The band that the function holds."""
    channels: tuple[str, ...] = ()
    in_counts: tuple[str, ...] = ()
    """The stations that had no response."""
    whitened: bool | None = None


class DailyFunction(NamedTuple):
    day_ns: int
    samples: "Singles"
    """Zero lag is the middle one."""
    rate_hz: float
    origin: Origin
    coverage: float | None = None
    """The share of the day in which both stations had data, if that is known."""

    @property
    def max_lag_s(self) -> float:
        return len(self.samples) // 2 / self.rate_hz


class Value(NamedTuple):
    """One day of a pair or of the network."""

    day_ns: int
    flags: tuple[Flag, ...] = ()
    dvv_percent: float | None = None
    error_percent: float | None = None
    correlation: float | None = None
    clock_error_s: float | None = None
    mwcs_percent: float | None = None
    coverage: float | None = None
    pairs: int | None = None
    """How many the network's value rests on."""

    @property
    def accepted(self) -> bool:
        return not any(flag.rejects for flag in self.flags)


def pair_name(first: str, second: str) -> str:
    return f"{first}-{second}"


def stations_of(pair: str) -> tuple[str, str] | None:
    """Return the two stations, if the name is made of two."""
    parts = pair.split("-")
    return (parts[0], parts[1]) if len(parts) == 2 and all(parts) else None


def is_auto(pair: str) -> bool:
    return len(set(stations_of(pair) or ())) == 1


def problem_sentences(problems: dict[str, str | None]) -> Iterator[str]:
    """Say each pair's problem, once for all that share it."""
    for problem in dict.fromkeys(filter(None, problems.values())):
        names = [name for name, own in problems.items() if own == problem]
        yield f"dv/v is missing for {listed(names)}: {problem}."
