"""Inverting events and families' stacks, and storing the results."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from pillan.jobs.reporter import Reporter
from pillan.mechanisms.greens.libraries import misplaced_stations
from pillan.mechanisms.ground import (
    GroundMotion,
    calibrated_factors,
    names_of,
    read_motion,
    weight_of,
)
from pillan.mechanisms.population import Population, SelectedEvent, span_of_events
from pillan.mechanisms.storage import StoredTensor, store_tensor
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.source import Constraint
from pillan.model.time import format_time
from pillan.model.wording import counted
from pillan.pipeline.workspace import Workspace
from pillan.science.source.greens.library import Library
from pillan.science.source.inversion import Inversion, Inverter, Model, check_enough
from pillan.science.source.stacking import stack_records
from pillan.science.source.summary import peak_time_ns, summarise
from pillan.store.provenance import provenance_id

MAX_EVENTS = 10_000
FIRST_LOOK = "This is a first look: a full space has no surface, and its shares can be far off."
MODEL_UNTESTED = (
    "Neither the residual nor the errors test the velocity model. A wrong one still fits well, and "
    "turns shear into false ISO and CLVD."
)
FORCES_UNTESTED = "Forces can make that worse: compare the shares with --no-forces."

_MAX_WARNINGS = 5


class Solved(NamedTuple):
    source_id: int
    inversion: Inversion


class Inverting:
    """One volcano's inversions with one library. Each gives a result for every constraint."""

    def __init__(
        self,
        workspace: Workspace,
        library: Library,
        constraints: Sequence[Constraint] = (Constraint.FULL,),
        forces: bool | None = None,
        without: Collection[str] = (),
    ) -> None:
        """`without` names stations or channels to leave out."""
        settings = workspace.settings.inversion
        library.check_band(*settings.band_hz)
        self._workspace, self._library = workspace, library
        self._without = sorted(each.upper() for each in without)
        channels = workspace.channels(span_of_events(workspace))
        known = {name for each in channels for name in names_of(each)}
        for name in (*self._without, *(settings.weights or ())):
            if name.upper() not in known:
                raise InputError(f"The archive holds no station or channel {name} of this volcano.")
        ratio = settings.crack_poisson_ratio
        kappa = None if ratio is None else 2 * ratio / (1 - 2 * ratio)
        forces = settings.forces if forces is None else forces
        self._models = [Model(each, forces, kappa) for each in constraints]
        self._sites, self._notes = self._site_factors(channels)
        self._notes += misplaced_stations(workspace.volcano, library)
        self._notes += [FIRST_LOOK] * (library.method == "full-space")
        weights = {name: weight_of(workspace, name) for name in channels}
        self._inverter = Inverter(library, self._sites, weights)

    def event(self, subject: SelectedEvent) -> list[Solved]:
        return self._solve(self._read(subject), subject.event_id, None, 1)

    def events(self, subjects: Sequence[SelectedEvent], reporter: Reporter) -> list[int]:
        """Return the results' ids. An event that cannot be inverted is named and passed over."""
        if len(subjects) > MAX_EVENTS:
            raise InputError(
                f"That is {len(subjects):,} events, and one run takes {MAX_EVENTS:,}: narrow it "
                "with --start and --end."
            )
        source_ids, failures = [], []
        with reporter.task("Inverting", len(subjects)) as advance:
            for subject in subjects:
                try:
                    source_ids += [each.source_id for each in self.event(subject)]
                except InputError as error:
                    failures.append(f"Event {subject.event_id}: {error}")
                advance(1)
            if not source_ids:
                raise InputError(failures[0] if failures else "No event matches.")
        for each in failures[:_MAX_WARNINGS]:
            reporter.warn(each)
        if len(failures) > _MAX_WARNINGS:
            reporter.warn(f"In all, {counted(len(failures), 'event')} could not be inverted.")
        return source_ids

    def stack(self, family: Population, reporter: Reporter) -> list[Solved]:
        settings = self._workspace.settings.inversion
        members = family.events(self._workspace, most_alike=settings.stack_size)
        if not members:
            raise InputError(f"Family {family.family_id} has no such members.")
        readings: list[tuple[SelectedEvent, GroundMotion]] = []
        for member in reporter.each("Stacking", members):
            try:
                readings.append((member, self._read(member)))
            except InputError:
                if member is members[-1] and not readings:
                    raise
        stack = stack_records([each.records for _, each in readings], settings.min_correlation)
        reference, reading = readings[stack.reference]
        notes = []
        if len(stack.members) < len(members) / 2:
            notes.append(
                f"Only {len(stack.members)} of {len(members)} members are usable and alike enough "
                "in this band to be stacked."
            )
        stacked = reading._replace(records=stack.records)
        return self._solve(stacked, reference.event_id, family.family_id, len(stack.members), notes)

    def _read(self, subject: SelectedEvent) -> GroundMotion:
        reading = read_motion(self._workspace, self._library, subject.time_ns, self._without)
        if not reading.records.motions and not reading.left_out:
            raise InputError(f"The archive holds no waveforms at {format_time(subject.time_ns)}.")
        omitted = f" Left out: {reading.omissions}." if reading.left_out else ""
        try:
            check_enough(reading.records.channels, max(self._models, key=lambda e: e.unknowns))
        except InputError as error:
            raise InputError(f"{error}{omitted}") from None
        return reading

    def _solve(
        self,
        reading: GroundMotion,
        event_id: int,
        family_id: int | None,
        stacked: int,
        notes: Sequence[str] = (),
    ) -> list[Solved]:
        omitted = [f"Left out: {reading.omissions}."] if reading.left_out else []
        inversions = [self._inverter.invert(reading.records, each) for each in self._models]
        workspace, solved = self._workspace, []
        recorded = workspace.settings.model_dump(mode="json", include={"inversion"}) | {
            "library": {"name": self._library.name, "method": self._library.method}
            | {"settings": dict(self._library.settings)},
            "site_factors": self._sites,
            "without": self._without,
        }
        with workspace.database.write(workspace.id) as connection:
            made_by = provenance_id(connection, recorded)
            for found in inversions:
                figures, evidence = summarise(found)
                figures["warnings"] += [*omitted, *notes, *self._notes, *_of_the_model(found)]
                subject = event_id, family_id, stacked, peak_time_ns(found)
                row = StoredTensor(*subject, *found.model[:2], figures, evidence)
                solved.append(Solved(store_tensor(connection, workspace.id, row, made_by), found))
        return solved

    def _site_factors(self, channels: list[str]) -> tuple[dict[str, float], list[str]]:
        """The settings' factors override calibrated ones."""
        if not self._workspace.settings.inversion.site_factors:
            return {}, []
        factors, note = calibrated_factors(self._workspace)
        for station in self._workspace.volcano.stations:
            if station.site_factor:
                factors |= {
                    station_of(k): station.site_factor for k in channels if station.takes(k)
                }
        return factors, [note] if note else []


def _of_the_model(found: Inversion) -> list[str]:
    """It is stored with each free tensor, so that it goes wherever the shares go."""
    if found.model.constraint is not Constraint.FULL:
        return []
    return [f"{MODEL_UNTESTED} {FORCES_UNTESTED}" if found.model.forces else MODEL_UNTESTED]
