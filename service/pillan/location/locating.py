"""Locating events and families, on request and as a job."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property, partial

from sqlalchemy import select

from pillan.jobs.pools import Pool
from pillan.jobs.pools.events import work_ahead
from pillan.location import storage
from pillan.location.coordinate_order import unconfirmed
from pillan.location.event_locating import LocationAttempt, LocationInput, attempt, fingerprints
from pillan.location.locator import Locator
from pillan.location.signals import Signal, event_signal, event_span, stack_signal, window_signal
from pillan.location.site import Site
from pillan.location.tables import event_locations
from pillan.model.errors import InputError
from pillan.model.location import Location
from pillan.model.spans import Span, hull
from pillan.model.time import HOUR_NS, SECOND_NS, to_ns
from pillan.pipeline.workspace import Workspace
from pillan.store.families import load_stack, triggered_in
from pillan.store.history_revision import mark_history_changed
from pillan.store.provenance import provenance_id
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import families

_WINDOW_NS = (5 * SECOND_NS, HOUR_NS)
_NO_DATA = "The archive has no samples of that time."
_AT_ONCE = 2000
_BEST_RECORDED = 12
_RIVALS, _SAME_PICK_NS = 3, SECOND_NS // 10


class Locating:
    """Raises `RejectedError` if the volcano's coordinates allow no location at all."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._site = workspace, Site.of(workspace.volcano)
        self._locate = Locator(self._site, self._best_recorded)

    @property
    def doubt(self) -> str | None:
        """Why locations have been held back that only the summit's place would release."""
        return unconfirmed(self._site) if self._locate.order.has_held_back else None

    def window(self, span: Span) -> Location:
        """Locate tremor, or whatever shakes the network in `span`. Nothing is stored."""
        if not _WINDOW_NS[0] <= span.duration_ns <= _WINDOW_NS[1]:
            raise InputError("A window to locate should last from 5 s to 1 h.")
        held = [each for spans in self._workspace.archived(span).values() for each in spans]
        if not held:
            return Location(rejected=_NO_DATA)
        return self._locate(window_signal(self._workspace, self._site, hull(held)))

    def events(self, event_ids: Sequence[int], pool: Pool, on_step: Callable[[int], None]) -> None:
        """Locate each as `due` would. Workers search, and the results are judged here, in turn."""
        workspace, files = self._workspace, fingerprints(self._workspace.volcano)
        cases = (LocationInput.read(workspace, each) for each in event_ids)
        spanned = ((event_span(self._site, each.time_ns), each) for each in cases)
        with closing(work_ahead(workspace, pool, partial(attempt, files), spanned)) as attempts:
            for event_id in event_ids:
                self.event(event_id, next(attempts), with_shifts=False)
                on_step(1)

    def event(
        self, event_id: int, ahead: LocationAttempt | None = None, *, with_shifts: bool = True
    ) -> Location:
        """Locate it and store that. `ahead` is what a worker has found for it."""
        workspace, made_by = self._workspace, self.provenance_id
        case, found = LocationInput.read(workspace, event_id), None
        read_signal = partial(case.signal, workspace, self._site)
        if ahead and ahead.case == case:  # an analyst may have changed the event since
            found = self._locate.order.judged(ahead.found, read_signal)
        elif (signal := read_signal()).recordings:
            found = self._locate(signal, with_shifts=with_shifts)
        if found is None:
            with workspace.database.read() as connection:
                before = storage.last_try(connection, event_locations, event_id)
            if before:  # its waveforms have left the archive, and what they gave stands
                with workspace.database.write(workspace.id) as connection:
                    storage.confirm_event_location(connection, event_id, made_by)
                return before
            found = Location(rejected=_NO_DATA)
        elif case.is_automatic and (earlier_id := self._triggered_before(found, case.time_ns)):
            found = Location(rejected=f"It is a later arrival of event {earlier_id}.")
        with workspace.database.write(workspace.id) as connection:
            storage.store_event_location(connection, event_id, found, made_by)
        return found

    def family(self, family_id: int) -> Location:
        workspace, made_by = self._workspace, self.provenance_id
        with workspace.database.read() as connection:
            version = connection.execute(
                select(families.c.version).filter_by(id=family_id)
            ).scalar_one()
            stack = load_stack(connection, family_id)
        if stack is None:
            return Location(rejected="The family has no stack yet.")
        found = self._locate(stack_signal(self._site, stack))
        with workspace.database.write(workspace.id) as connection:
            storage.store_family_location(connection, family_id, version, found, made_by)
        return found

    def due(
        self, span: Span, until_ns: int = ALWAYS.end_ns, limit: int | None = None
    ) -> list[Callable[[], object]]:
        """Return the work on families, and on the events of `span` that end before `until_ns`."""
        family_ids, event_ids = self.due_ids(span, until_ns, limit)
        work: list[Callable[[], object]] = [partial(self.family, each) for each in family_ids]
        return work + [partial(self.event, each, with_shifts=False) for each in event_ids]

    def due_ids(
        self, span: Span, until_ns: int = ALWAYS.end_ns, limit: int | None = None
    ) -> tuple[list[int], list[int]]:
        """Return the ids of those families, and of those events."""
        workspace, made_by = self._workspace, self.provenance_id
        ready = Span(span.start_ns, min(span.end_ns, until_ns - event_span(self._site, 0).end_ns))
        min_size = workspace.settings.location.min_family_size
        with workspace.database.read() as connection:
            family_ids = storage.due_families(connection, workspace.id, min_size, made_by)
            event_ids = storage.due_events(connection, workspace.id, ready, made_by, limit)
        return family_ids, event_ids

    @contextmanager
    def changing(self, span: Span) -> Iterator[None]:
        """Afterwards lend families' locations in `span`, and tell the rules of deep events."""
        workspace, deep_km = self._workspace, self._workspace.settings.location.deep_km
        with workspace.database.read() as connection:
            before = storage.count_deep(connection, workspace.id, span, deep_km)
        yield
        self.lend(span)
        with workspace.database.read() as connection:
            after = storage.count_deep(connection, workspace.id, span, deep_km)
        if after != before:
            with workspace.database.write(workspace.id) as connection:
                mark_history_changed(connection, workspace.id)

    def lend(self, span: Span) -> None:
        """The search is long and holds up no writer, and each write is short."""
        workspace = self._workspace
        with workspace.database.read() as connection:
            event_ids = storage.loans_due(connection, workspace.id, span)
        for at in range(0, len(event_ids), _AT_ONCE):
            with workspace.database.write(workspace.id) as connection:
                storage.lend_family_locations(connection, event_ids[at : at + _AT_ONCE])

    def _best_recorded(self) -> Iterator[Signal]:
        workspace = self._workspace
        with workspace.database.read() as connection:
            times_ns = storage.best_recorded_times(connection, workspace.id, _BEST_RECORDED)
        return (event_signal(workspace, self._site, each, {}) for each in times_ns)

    def _triggered_before(self, found: Location, time_ns: int) -> int | None:
        """Return the earlier event that these picks belong to. An S wave can trigger again.

        It triggered on their P, or else shortly before on something else, and has the same picks.
        Those are made afresh, so that the order in which events are located does not matter.
        """
        if not found.picks:
            return None
        workspace, first_ns = self._workspace, min(each.time_ns for each in found.picks)
        lead_ns = to_ns(workspace.settings.trigger.window_s)
        near = Span(first_ns - lead_ns, min(first_ns + 2 * SECOND_NS, time_ns - SECOND_NS))
        with workspace.database.read() as connection:
            rivals = triggered_in(connection, workspace.id, near, _RIVALS)
        for each in rivals:
            if each.time_ns >= first_ns - SECOND_NS:
                return each.event_id
            signal = event_signal(workspace, self._site, each.time_ns, each.onsets_ns)
            if _share_most_picks(found, self._locate(signal, with_shifts=False)):
                return each.event_id
        return None

    @cached_property
    def provenance_id(self) -> int:
        settings = self._workspace.settings
        own = settings.location.recorded()
        own |= fingerprints(self._workspace.volcano)
        recorded = {
            "location": own,
            "summit": [*(settings.summit or ()), settings.summit_elevation_m],
            "stations": sorted(
                [s.id, s.latitude, s.longitude, s.elevation_m] for s in self._site.stations
            ),
        }
        with self._workspace.database.write() as connection:
            return provenance_id(connection, recorded)


def _share_most_picks(own: Location, other: Location) -> bool:
    shared = sum(
        any(
            each.station == pick.station and abs(each.time_ns - pick.time_ns) < _SAME_PICK_NS
            for each in other.picks
        )
        for pick in own.picks
    )
    return 2 * shared > len(own.picks)
