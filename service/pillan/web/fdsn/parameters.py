"""The parameters that the services share, and how a query or a bulk request is read.

Each service's model is also the source of its WADL, its usage page and its part of OpenAPI.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from pillan.fdsn.region import SearchRegion
from pillan.fdsn.streams import Streams
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError, TooLargeError
from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.store.span_sets import ALWAYS

MAX_BULK_LINES = 5_000
SHORT_NAMES = {
    "net": "network",
    "sta": "station",
    "loc": "location",
    "cha": "channel",
    "start": "starttime",
    "end": "endtime",
    "lat": "latitude",
    "lon": "longitude",
    "minlat": "minlatitude",
    "maxlat": "maxlatitude",
    "minlon": "minlongitude",
    "maxlon": "maxlongitude",
    "minmag": "minmagnitude",
    "maxmag": "maxmagnitude",
    "magtype": "magnitudetype",
}
_IN_LINES = ("network", "station", "location", "channel", "starttime", "endtime")


def _time_ns(text: str) -> int:
    """Clients write an open end as the year 2599 or so, which 64 bits do not hold."""
    year = text.strip()[:5].removesuffix("-")
    if len(year) == 4 and year.isascii() and year.isdigit() and not "1717" <= year <= "2222":
        parse_time(f"2000{text.strip()[4:]}")
        return ALWAYS.start_ns if year < "1717" else ALWAYS.end_ns
    # A + that was not escaped arrives as a space.
    return parse_time(text.replace(" ", "+") if "T" in text else text)


Time = Annotated[
    int, BeforeValidator(_time_ns), WithJsonSchema({"type": "string", "format": "date-time"})
]
Lowered = BeforeValidator(str.lower)
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Radius = Annotated[float, Field(ge=0, le=180)]


class Query(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    starttime: Time | None = None
    """On or after this time, in UTC."""
    endtime: Time | None = None
    """On or before this time."""
    nodata: Literal["204", "404"] = "204"
    """The status when nothing matches."""

    @property
    def span(self) -> Span:
        return _span(self.starttime, self.endtime)

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        for name in ("latitude", "radius", "depth", "magnitude"):
            low, high = (getattr(self, bound + name, None) for bound in ("min", "max"))
            if None not in (low, high) and low > high:  # type: ignore[operator]
                raise ValueError(f"min{name} is greater than max{name}")
        return self


class StreamQuery(Query):
    network: str = "*"
    """Codes in a comma list, with `*` and `?`. A leading `-` leaves one out."""
    station: str = "*"
    """The same, of stations."""
    location: str = "*"
    """The same, of locations. `--` is the blank one."""
    channel: str = "*"
    """The same, of channels."""

    @property
    def streams(self) -> list[Streams]:
        return [Streams.parse((self.network, self.station, self.location, self.channel), self.span)]


class RegionQuery(Query):
    minlatitude: Latitude = -90.0
    """The box's southern edge, in degrees."""
    maxlatitude: Latitude = 90.0
    """Its northern edge."""
    minlongitude: Longitude = -180.0
    """Its western edge. If greater than the eastern, the box crosses the 180th meridian."""
    maxlongitude: Longitude = 180.0
    """Its eastern edge."""
    latitude: Latitude = 0.0
    """Of the centre of a search by radius."""
    longitude: Longitude = 0.0
    """Of that centre."""
    minradius: Radius = 0.0
    """The least distance from the centre, in degrees."""
    maxradius: Radius = 180.0
    """The greatest."""

    @property
    def region(self) -> SearchRegion:
        box = self.minlatitude, self.maxlatitude, self.minlongitude, self.maxlongitude
        return SearchRegion(*box, (self.latitude, self.longitude), self.minradius, self.maxradius)


Model = TypeVar("Model", bound=Query)


def parse_query(model: type[Model], pairs: Iterable[tuple[str, str]]) -> Model:
    given: dict[str, str] = {}
    for written, value in pairs:
        name = SHORT_NAMES.get(written.lower(), written.lower())
        if name not in model.model_fields:
            nearest = get_close_matches(name, model.model_fields, 1)
            hint = f": did you mean {nearest[0]}?" if nearest else "."
            raise InputError(f"There is no parameter {quoted(written)}{hint}")
        if name in given:
            raise InputError(f"{name} is given twice.")
        if not value.isprintable():
            raise InputError(f"{name}: {quoted(value)} holds a character that cannot be printed.")
        given[name] = value
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(": ".join([*map(str, first["loc"][:1]), f"{cause}."])) from None


def parse_bulk(
    model: type[Model], pairs: Iterable[tuple[str, str]], body: bytes
) -> tuple[Model, list[Streams]]:
    """Read `key=value` lines, and lines of `NET STA LOC CHA START END`."""
    pairs, streams = list(pairs), []
    for number, line in enumerate(body.decode("utf-8-sig", "replace").splitlines(), 1):
        name, is_pair, value = line.partition("=")
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if is_pair:
            pairs.append((name.strip(), value.strip()))
            continue
        try:
            streams.append(_bulk_line(line))
        except InputError as error:
            raise InputError(f"Line {number}: {error}") from None
        if len(streams) > MAX_BULK_LINES:
            raise TooLargeError(f"A bulk request may have {MAX_BULK_LINES:,} lines.")
    query = parse_query(model, pairs)
    if misplaced := [name for name in _IN_LINES if name in query.model_fields_set]:
        raise InputError(f"In a bulk request, {misplaced[0]} belongs in each line.")
    if not streams:
        raise InputError("The body has no line of NET STA LOC CHA START END.")
    return query, streams


def _bulk_line(line: str) -> Streams:
    if len(parts := line.split()) != len(_IN_LINES):
        raise InputError(f"{quoted(line)} is not NET STA LOC CHA START END.")
    start_ns, end_ns = (None if each == "*" else _time_ns(each) for each in parts[4:])
    return Streams.parse(parts[:4], _span(start_ns, end_ns))


def _span(start_ns: int | None, end_ns: int | None) -> Span:
    span = Span(
        ALWAYS.start_ns if start_ns is None else start_ns,
        ALWAYS.end_ns if end_ns is None else end_ns,
    )
    if span.duration_ns < 0:
        raise InputError("The start time is after the end time.")
    return span
