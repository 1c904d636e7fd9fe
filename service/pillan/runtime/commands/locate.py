"""Locating one family, event or window of tremor on request."""

from pillan.jobs.reporter import Reporter
from pillan.location.locating import Locating
from pillan.model.errors import InputError
from pillan.model.location import AUTOMATIC, Location
from pillan.queries.selection import parse_span
from pillan.runtime.commands.subject import find_subject
from pillan.runtime.project_store import ProjectStore
from pillan.science.location.search import RejectedError
from pillan.store.span_sets import ALWAYS
from pillan.views.events.locations import LocationRow, location_row


def locate(
    store: ProjectStore,
    family_id: int | None,
    event_id: int | None,
    start: str | None,
    end: str | None,
    reporter: Reporter,
) -> LocationRow:
    """Return the location, or a row that says why there is none. A window's is not stored."""
    given = [each is not None for each in (family_id, event_id, start, end)]
    if sum(given[:3]) != 1 or given[2] != given[3]:
        raise InputError("Give one of --family ID, --event ID, or --start TIME with --end TIME.")
    span = parse_span(start, end)
    volcano, family, event = find_subject(store, family_id, event_id)
    row = event or family
    try:
        locating = Locating(store.workspace(volcano))
        if row is None:
            found = locating.window(span)
        else:
            with locating.changing(ALWAYS):
                found = (locating.event if event else locating.family)(row["id"])
    except RejectedError as error:
        found = Location(rejected=str(error))
    if row and (by := row["location_by"]) not in (None, *AUTOMATIC):
        reporter.warn(f"The listings keep the location by {by}.")
    return location_row(found)
