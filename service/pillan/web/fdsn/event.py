"""fdsnws-event."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import Field

from pillan.fdsn.event_search import EventSearch, Order, find_events
from pillan.fdsn.solutions import BATCH_EVENTS, Detail, solutions
from pillan.formats.fdsn_text import event_text
from pillan.formats.markup import DECLARATION, leaf, node
from pillan.formats.quakeml.events import quakeml
from pillan.formats.textfile import quoted
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError, TooLargeError
from pillan.model.event import Authority
from pillan.model.solution import EVENT_TYPES, OWN_AGENCY, WITHDRAWN_TYPE, EventSolution
from pillan.settings.project import Project
from pillan.web.fdsn.parameters import Lowered, RegionQuery, Time, parse_query
from pillan.web.fdsn.replies import TEXT, XML, no_data, streamed
from pillan.web.fdsn.service import FdsnService, replies_with
from pillan.web.parameters import TheDatabase, TheProject

MAX_EVENTS = 20_000
_CONTRIBUTORS = (OWN_AGENCY, Authority.CATALOGUE.value)
_EVENT_ID = re.compile(r"(?:smi:local/pillan/[^/]+/event/)?([0-9]{1,19})")


class EventQuery(RegionQuery):
    mindepth: float | None = None
    """The least depth, in km below sea level."""
    maxdepth: float | None = None
    """The greatest."""
    minmagnitude: float | None = None
    """The least magnitude."""
    maxmagnitude: float | None = None
    """The greatest."""
    magnitudetype: Annotated[str, Lowered] = "preferred"
    """Which of an event's magnitudes is tested: a type such as `ML`, `all` or `preferred`."""
    eventtype: Annotated[str, Lowered] | None = None
    """QuakeML's types in a comma list, with `*`. `not existing` gives withdrawn events."""
    includeallorigins: bool = False
    """Every origin and moment tensor, and not only the preferred."""
    includeallmagnitudes: bool = False
    """Every magnitude."""
    includearrivals: bool = False
    """Picks, arrivals and the triggers' onsets."""
    eventid: str | None = None
    """An id or a `publicID`, or a comma list. It brings every origin, magnitude and pick."""
    limit: int | None = Field(None, ge=1)
    """How many events to give."""
    offset: int = Field(1, ge=1, le=10**9)
    """Where to start, counted from 1."""
    orderby: Annotated[Order, Lowered] = "time"
    """The latest or the largest comes first, unless it ends in `-asc`."""
    catalog: str | None = None
    """A volcano's id."""
    contributor: Annotated[str, Lowered] | None = None
    """`catalogue` for events that were imported, and `pillan` for the others."""
    updatedafter: Time | None = None
    """Changed after this time, by the service's clock."""
    format: Annotated[Literal["xml", "text"], Lowered] = "xml"
    """QuakeML 1.2, or a table."""
    eventclass: str | None = None
    """Not in the standard: a class such as `LP`, a comma list of them, or `all`."""
    family: int | None = Field(None, ge=1)
    """Not in the standard: one family's events."""
    located: bool | None = None
    """Not in the standard: those with a location, or those without."""

    def search(self, project: Project) -> EventSearch:
        if self.contributor not in (None, *_CONTRIBUTORS):
            raise InputError(f"contributor: use {' or '.join(_CONTRIBUTORS)}.")
        return EventSearch(
            volcano_ids=[each.id for each in project.select(self.catalog)],
            span=self.span,
            region=self.region,
            depth_km=(self.mindepth, self.maxdepth),
            magnitude=(self.minmagnitude, self.maxmagnitude),
            magnitude_type=None if self.magnitudetype == "preferred" else self.magnitudetype,
            types=None if self.eventtype is None else _types(self.eventtype),
            classes=None if self.eventclass is None else parse_classes(self.eventclass),
            family_id=self.family,
            event_ids=None if self.eventid is None else _event_ids(self.eventid),
            is_located=self.located,
            is_catalogued=None if self.contributor is None else self.contributor != OWN_AGENCY,
            updated_after_ns=self.updatedafter,
            order=self.orderby,
        )

    @property
    def detail(self) -> Detail:
        names = "includeallorigins", "includeallmagnitudes", "includearrivals"
        is_named = self.eventid is not None
        return Detail(
            *(getattr(self, n) if n in self.model_fields_set else is_named for n in names)
        )


def _types(text: str) -> frozenset[str]:
    """QuakeML has many more types than pillan gives. Those match nothing, and are no mistake."""
    patterns = [each.strip() for each in text.split(",")]
    known = {*EVENT_TYPES.values(), WITHDRAWN_TYPE}
    return frozenset(kind for kind in known if any(fnmatchcase(kind, each) for each in patterns))


def _event_ids(text: str) -> list[int]:
    found = [_EVENT_ID.fullmatch(each.strip()) for each in text.split(",")]
    if not all(found):
        raise InputError(f"eventid: {quoted(text)} is not an event's id, which is a number.")
    return [int(each[1]) for each in found if each]


SERVICE = FdsnService(
    "event",
    "Events as QuakeML or text. One without a location has an origin with only a time.",
    f"An answer may hold {MAX_EVENTS:,} events: use limit and offset for more.",
    EventQuery,
    (XML, TEXT),
    takes_bulk=False,
    lists=("catalogs", "contributors"),
)
router = SERVICE.router()


@router.get(**SERVICE.query_route())
def query(request: Request, project: TheProject, database: TheDatabase) -> Response:
    """Events, as QuakeML or text."""
    asked = parse_query(EventQuery, request.query_params.multi_items())
    limit = min(asked.limit or MAX_EVENTS + 1, MAX_EVENTS + 1)
    with database.read() as connection:
        ids = find_events(connection, asked.search(project), asked.offset - 1, limit)
    if len(ids) > MAX_EVENTS:
        raise TooLargeError(
            f"Over {MAX_EVENTS:,} events match: narrow the request, or use limit and offset."
        )
    if not ids:
        return no_data(int(asked.nodata))

    def found() -> Iterator[EventSolution]:
        # A slow client must not hold a connection to the database.
        for first in range(0, len(ids), BATCH_EVENTS):
            with database.read() as connection:
                some = ids[first : first + BATCH_EVENTS]
                batch = solutions(connection, project.volcanoes, some, asked.detail)
            yield from batch

    if asked.format == "text":
        return streamed(event_text(found()), TEXT)
    return streamed(quakeml(found(), all_magnitudes=asked.detail.all_magnitudes), XML)


@router.get("/catalogs", responses=replies_with(XML))
def catalogs(project: TheProject) -> Response:
    """The volcanoes' ids."""
    return _list("Catalog", (each.id for each in project.volcanoes))


@router.get("/contributors", responses=replies_with(XML))
def contributors() -> Response:
    """The values of `contributor`."""
    return _list("Contributor", _CONTRIBUTORS)


def _list(name: str, values: Iterable[str]) -> Response:
    text = DECLARATION + node(f"{name}s", *(leaf(name, each) for each in values))
    return Response(text, media_type=XML)
