"""The imports that feed a volcano's history. Each stores all or nothing, and says what it did."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pillan.alerts.historical import store_historical_alerts
from pillan.alerts.imported_tremor import update_imported
from pillan.formats.amplitudes import read_amplitudes
from pillan.formats.catalogue.labels import NO_LABEL, parse_labels
from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.counts import read_counts
from pillan.formats.episodes import describe, read_episodes, typed_episode
from pillan.formats.table import ReadOptions
from pillan.formats.unrest import read_unrest
from pillan.formats.weather.reader import read_weather
from pillan.jobs.reporter import Reporter
from pillan.model.classes import parse_classes
from pillan.model.episode import Episode, EpisodeKind
from pillan.model.errors import InputError
from pillan.model.spans import Span, subtract
from pillan.model.time import DAY_NS, format_day, format_time
from pillan.model.wording import counted
from pillan.runtime.project_store import ProjectStore
from pillan.science.rates.weather_series import unused_stations
from pillan.store.catalogue import store_catalogue
from pillan.store.catalogue_exposure import CATALOGUE, unexposed
from pillan.store.counts import store_counts
from pillan.store.episodes import store_episodes
from pillan.store.provenance import provenance_id
from pillan.store.regional import store_arrivals
from pillan.store.rsam import store_rsam
from pillan.views.rates.history import Counted, history_of
from pillan.weather.storage import store_weather, weather_readings

_HOLES_NAMED = 8


class TypedPeriod(NamedTuple):
    """A period that is typed in, in place of files."""

    first: str | None
    last: str | None
    label: str | None


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A large catalogue is a million objects, which the collector would search over and over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class Importer:
    """With `replace`, an import removes what earlier ones gave and it lacks."""

    def __init__(
        self,
        store: ProjectStore,
        paths: Sequence[Path],
        options: ReadOptions,
        say: Callable[[str], None],
    ) -> None:
        self._store, self._volcano, self._id = store, store.volcano, store.volcano.id
        self._paths, self._options, self._say = paths, options, say

    @_collecting_rarely()
    def catalogue(
        self, max_distance_km: float | None, labels: Iterable[str], replace: bool
    ) -> None:
        own, options = parse_labels(labels), self._options
        summit = self._volcano.settings.summit
        found = read_catalogue(
            self._paths, options, summit=summit, max_distance_km=max_distance_km, labels=own
        )
        made_with = {
            "files": [each.name for each in self._paths[:20]],
            "labels": own,
            "timezone": options.timezone,
            "day_first": options.day_first,
            "max_distance_km": max_distance_km,
        }
        now_ns = time.time_ns()
        past_ns = [each.time_ns for each in found.records if each.time_ns <= now_ns] or [0]
        with self._store.database.write(self._id) as connection:
            made_id = provenance_id(connection, made_with)
            tally = store_catalogue(
                connection, self._id, found.records, made_id, replace_all=replace
            )
            holes = unexposed(connection, self._id, CATALOGUE, Span(past_ns[0], past_ns[-1]))
        self._report(found.report.lines(), "Catalogue lines", tally)
        self._name_holes(holes, "without a line")
        if ahead := [each.time_ns for each in found.records if each.time_ns > now_ns]:
            self._say(
                f"Dated in the future: {counted(len(ahead), 'event')}, from "
                f"{format_time(ahead[0])}. Check the dates and --timezone, and import again "
                "with --replace."
            )
        self._run_rules()

    def counts(
        self, event_class: str | None, labels: Iterable[str], absent_is_zero: bool, replace: bool
    ) -> None:
        own = parse_labels(labels)
        if event_class is not None:
            own[NO_LABEL], *others = parse_classes(event_class)
            if others:
                raise InputError("--class takes one class here. Counts of all events need none.")
        found = read_counts(
            self._paths, self._options, time.time_ns(), labels=own, absent_is_zero=absent_is_zero
        )
        with self._store.database.write(self._id) as connection:
            tally, missing = store_counts(connection, self._id, found.records, replace_all=replace)
        with self._store.database.read() as connection:
            used = history_of(connection, self._volcano, Counted(), with_weather=False).counted
        self._report(found.report.lines(), "Daily counts", tally)
        self._name_holes(missing, "of zeros")
        unused = subtract((each.span for each in found.records), [*missing, *used.spans])
        if days := round(sum(each.duration_ns for each in unused) / DAY_NS):
            self._say(f"Not used: {counted(days, 'day')} that a catalogue or the detector has.")
        self._run_rules()

    def weather(self) -> None:
        found = read_weather(self._paths, self._options)
        with self._store.database.write(self._id) as connection:
            tally = store_weather(connection, self._id, found.records)
        with self._store.database.read() as connection:
            unused = unused_stations(weather_readings(connection, self._id))
        self._report(found.report.lines(), "Weather records", tally)
        for name, reason in unused.items():
            self._say(f"The rates do not use {name!r}: {reason}.")
        self._run_rules()

    def amplitudes(self, stamp_ends: bool, replace: bool) -> None:
        found = read_amplitudes(self._paths, self._options, self._id, stamp_ends=stamp_ends)
        with self._store.database.write(self._id) as connection:
            tally, changed_ns = store_rsam(connection, self._id, found.records, replace_all=replace)
            update_imported(connection, self._volcano, changed_ns)
        self._report(found.report.lines(), "RSAM values", tally)
        self._run_rules()

    def unrest(self, typed: TypedPeriod, min_level: float | None, replace: bool) -> None:
        if periods := self._typed_in(typed, "--type"):
            lines = [describe(periods[0])]
        else:
            found = read_unrest(self._paths, self._options, min_level)
            periods, lines = found.records, found.report.lines()
        with self._store.database.write(self._id) as connection:
            kind = EpisodeKind.UNREST
            tally = store_episodes(connection, self._id, periods, kind, replace_all=replace)
        self._report(lines, "Periods of unrest", tally)
        self._run_rules()

    def episodes(
        self,
        typed: TypedPeriod,
        component: str | None,
        steady_mm_per_year: float | None,
        replace: bool,
    ) -> None:
        if periods := self._typed_in(typed, "--label"):
            lines = [describe(periods[0])]
        else:
            paths, options = self._paths, self._options
            found = read_episodes(
                paths, options, component=component, steady_mm_per_year=steady_mm_per_year
            )
            periods, lines = found.records, found.report.lines()
        with self._store.database.write(self._id) as connection:
            tally = store_episodes(connection, self._id, periods, replace_all=replace)
        self._report(lines, "Episodes", tally)

    def correlations(self, pair: str | None, reporter: Reporter) -> None:
        # Only this import needs the signal processing, which is slow to load.
        from pillan.dvv.import_export import import_functions
        from pillan.dvv.measuring import measure_due
        from pillan.formats.correlations import find_correlations

        entries, report = find_correlations(self._paths, self._options, pair)
        tally = import_functions(self._store.database, self._id, entries, reporter)
        measure_due(self._store.database, self._volcano, reporter)
        self._report(report.lines(), "Correlations", tally)
        self._run_rules()

    def regional(self, replace: bool) -> None:
        from pillan.classification.regional import arrivals_of  # it loads ObsPy

        settings = self._volcano.settings
        if settings.summit is None:
            raise InputError(
                "A regional catalogue needs the volcano's summit: set it in the settings."
            )
        found = read_catalogue(self._paths, self._options)
        arrivals = arrivals_of(found.records, settings.summit, settings.classes.regional_above_s)
        with self._store.database.write(self._id) as connection:
            marked, freed = store_arrivals(
                connection, self._id, arrivals.by_phase, replace_all=replace
            )
        if marked or freed:
            store_historical_alerts(self._store.database, self._volcano)
        lines = (
            *found.report.read[:2],
            *(each for each in found.report.notes if "--label" not in each),
            f"Kept {counted(len(arrivals.by_phase['P']), 'regional earthquake')}. Left out "
            f"{arrivals.near:,} near the volcano, {arrivals.small:,} too small to trigger and "
            f"{arrivals.unlocated:,} with no location.",
        )
        self._report(lines, "Events", f"{marked:,} newly regional, {freed:,} local again")

    def _typed_in(self, typed: TypedPeriod, option: str) -> list[Episode]:
        """Return the one period, or none if files are given in its place."""
        if self._paths and not any(typed):
            return []
        if self._paths or not typed.first:
            raise InputError(f"Give either files, or one period with --from, --to and {option}.")
        return [typed_episode(typed.first, typed.last, typed.label, self._options.timezone)]

    def _report(self, lines: Iterable[str], what: str, tally: object) -> None:
        for line in (*lines, f"{what} of {self._volcano.title}: {tally}."):
            self._say(line)

    def _name_holes(self, holes: list[Span], lacking: str) -> None:
        """Name the longest of the gaps that an import left out of the exposure."""
        holes = [each for each in holes if each.duration_ns >= DAY_NS]
        longest = sorted(sorted(holes, key=lambda each: -each.duration_ns)[:_HOLES_NAMED])
        named = [f"{format_day(start)} to {format_day(end)}" for start, end in longest]
        if shorter := len(holes) - len(longest):
            named.append(f"and {shorter:,} shorter")
        if holes:
            days = counted(round(sum(each.duration_ns for each in holes) / DAY_NS), "day")
            self._say(
                f"Taken as not recorded, since the rate around them rules out calm: {days} "
                f"{lacking}, in {counted(len(holes), 'gap')} ({', '.join(named)})."
            )

    def _run_rules(self) -> None:
        if count := store_historical_alerts(self._store.database, self._volcano):
            self._say(f"The history raises {counted(count, 'alert')}, unsent: see `pillan alerts`.")
