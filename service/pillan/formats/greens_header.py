"""library.json: what a library's functions mean, checked as it is read."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, ValidationError, field_validator, model_validator

from pillan.files.text import decode
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError
from pillan.science.source.greens.library import COMPONENTS, TERMS, Library
from pillan.settings.base import Band, Latitude, Longitude, Section

VERSION = 1
MAX_POINTS, MAX_STATIONS, MAX_SAMPLES = 200_000, 500, 100_000
# Dividing by a pulse weaker than this, relative to its peak, would magnify rounding errors.
_WEAKEST_PULSE = 1e-3

_Across = Annotated[float, Field(ge=-1e6, le=1e6)]
_Point = tuple[_Across, _Across, _Across]
_Speed = Annotated[float, Field(ge=20, le=15_000)]
_Density = Annotated[float, Field(ge=100, le=10_000)]
_StationId = Annotated[str, Field(pattern=r"^(\*|[A-Z0-9]{0,2})\.[A-Z0-9]{1,5}$")]


class Header(Section):
    """The conventions are spelt out, so that a file that follows others is refused."""

    format: Literal["pillan-greens"]
    version: int
    method: str = Field(min_length=1, max_length=100)
    units: Literal["m, N, s"]
    axes: Literal["east, north, up"]
    components: tuple[str, ...]
    terms: tuple[str, ...]
    origin: tuple[Latitude, Longitude]
    band_hz: Band
    interval_s: float = Field(ge=1e-6, le=1e4)
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    stations_m: dict[_StationId, _Point] = Field(min_length=1, max_length=MAX_STATIONS)
    pulse: list[Annotated[float, Field(ge=-1e30, le=1e30)]] = Field(
        min_length=2, max_length=MAX_SAMPLES
    )
    points_m: list[_Point] = Field(min_length=1, max_length=MAX_POINTS)
    rock: list[tuple[_Speed, _Speed, _Density]] | None = None

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this pillan reads version {VERSION}, and not {version}")
        return version

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.components != COMPONENTS:
            raise ValueError(f"components should be {', '.join(COMPONENTS)}, in that order")
        if self.terms != TERMS:
            raise ValueError(f"terms should be {', '.join(TERMS)}, in that order")
        if self.rock is not None and len(self.rock) != len(self.points_m):
            raise ValueError("rock should have one row for each of points_m")
        if any(vs >= vp for vp, vs, _ in self.rock or ()):
            raise ValueError("rock should give Vp, then a lower Vs, then density")
        if self.band_hz[1] >= 0.5 / self.interval_s:
            raise ValueError("band_hz should end below half the sampling rate")
        self._check_pulse()
        return self

    def _check_pulse(self) -> None:
        pulse = np.array(self.pulse)
        if abs(pulse[-1]) > 0.01 * np.abs(pulse).max():
            raise ValueError("pulse should return to zero: differentiate a step and its functions")
        spectrum = np.abs(np.fft.rfft(pulse, 8 * pulse.size))
        frequencies_hz = np.fft.rfftfreq(8 * pulse.size, self.interval_s)
        inside_hz = np.linspace(*self.band_hz, 4 * pulse.size)
        level = np.interp(inside_hz, frequencies_hz, spectrum)
        if level.min() <= _WEAKEST_PULSE * spectrum.max():
            weakest_hz = inside_hz[level.argmin()]
            raise ValueError(f"pulse has next to no energy at {weakest_hz:.3g} Hz, inside band_hz")


def parse_header(content: bytes, path: Path) -> Header:
    try:
        return Header.model_validate_json(decode(content, path))
    except ValidationError as error:
        raise InputError(f"{path}: {_cause(error)}.") from None


def header_of(library: Library) -> Header:
    fields = {
        "format": "pillan-greens",
        "version": VERSION,
        "method": library.method,
        "units": "m, N, s",
        "axes": "east, north, up",
        "components": COMPONENTS,
        "terms": TERMS,
        "origin": (library.frame.latitude, library.frame.longitude),
        "band_hz": library.band_hz,
        "interval_s": library.sampling.interval_s,
        "settings": dict(library.settings),
        "stations_m": {name: list(place) for name, place in library.stations_m.items()},
        "pulse": library.sampling.pulse.tolist(),
        "points_m": library.points_m.tolist(),
        "rock": None if library.rock is None else library.rock.tolist(),
    }
    try:
        return Header.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"The library cannot be stored: {_cause(error)}.") from None


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    where = quoted(".".join(str(part) for part in first["loc"] if part != "[key]"))
    if first["type"] == "missing":
        return f"{where} is missing"
    if first["type"] == "extra_forbidden":
        return f"{where} is not part of the format"
    if first["type"] == "string_pattern_mismatch":
        return f"{where} should be named NET.STA or *.STA, in capitals"
    message = first["msg"].removeprefix("Value error, ")
    message = message[0].lower() + message[1:]
    return f"in {where}, {message}" if first["loc"] else message
