"""The imports. Each stores all or nothing, and returns the sentences that its command prints."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pillan.api.arguments import Paths, Time, checked, pair_list, path_list, time_text
from pillan.api.base import REPORTER, ProjectBase
from pillan.runtime.project_store import ProjectStore
from pillan.settings.load import load_project

if TYPE_CHECKING:
    from pillan.runtime.commands.imports import Importer


class Imports(ProjectBase):
    @checked
    def import_catalogue(
        self,
        paths: Paths,
        *,
        max_distance_km: float | None = None,
        labels: Mapping[str, str] | None = None,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read events from tables, QuakeML, Nordic or hypoDD files. Returns a report's lines.

        Args:
            paths: Files or folders.
            max_distance_km: Leave out events further from the summit.
            labels: Classes for the file's own labels, as {"HB": "hybrid"}.
            replace: Remove what earlier imports gave and this one lacks.
            timezone: Of times that state none, as "America/Santiago" or "UTC-4".
            day_first: How to read 03/02/2019.
            columns: A table's headings by field, as {"time": "Fecha"}.
            skip_bad: Leave out a table's bad rows, and name them.
        """
        importer, lines = self._importer(paths, timezone, day_first, columns, skip_bad)
        importer.catalogue(max_distance_km, pair_list(labels), replace)
        return lines

    @checked
    def import_counts(
        self,
        paths: Paths,
        *,
        event_class: str | None = None,
        labels: Mapping[str, str] | None = None,
        absent_is_zero: bool = False,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read daily counts of events, from tables or a WebObs dump.

        `event_class` is that of counts that name none. With `absent_is_zero`, a day without a row
        had no events. The other arguments are those of `import_catalogue`.
        """
        importer, lines = self._importer(paths, timezone, day_first, columns, skip_bad)
        importer.counts(event_class, pair_list(labels), absent_is_zero, replace)
        return lines

    @checked
    def import_weather(
        self,
        paths: Paths,
        *,
        units: str | None = None,
        station: str | None = None,
        stamp_opens: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read weather from INIA, NOAA GHCN or Open-Meteo exports, or plain tables.

        `units` is "metric", "imperial", "tenths" or a list as "C,mm,km/h". With `stamp_opens`, a
        time of day starts its interval. The other arguments are those of `import_catalogue`.
        """
        importer, lines = self._importer(
            paths,
            timezone,
            day_first,
            columns,
            skip_bad,
            units=units,
            station=station,
            stamp_opens=stamp_opens,
        )
        importer.weather()
        return lines

    @checked
    def import_amplitudes(
        self,
        paths: Paths,
        *,
        station: str | None = None,
        stamp_ends: bool = False,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read RSAM series with a step from a minute to a day, and look for tremor in them.

        With `stamp_ends`, a time of day ends its step. The other arguments are those of
        `import_catalogue`.
        """
        importer, lines = self._importer(
            paths, timezone, day_first, columns, skip_bad, station=station
        )
        importer.amplitudes(stamp_ends, replace)
        return lines

    @checked
    def import_unrest(
        self,
        paths: Paths | None = None,
        *,
        first: Time | None = None,
        last: Time | None = None,
        type: str | None = None,
        min_level: float | None = None,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read periods of known unrest, which are not learnt as normal.

        In place of files, `first`, `last` and `type` give one period. In a table of alert levels,
        `min_level` is the lowest that is unrest. The others are those of `import_catalogue`.
        """
        from pillan.runtime.commands.imports import TypedPeriod

        typed = TypedPeriod(time_text(first), time_text(last), type)
        importer, lines = self._importer(paths, timezone, day_first, columns, skip_bad)
        importer.unrest(typed, min_level, replace)
        return lines

    @checked
    def import_episodes(
        self,
        paths: Paths | None = None,
        *,
        first: Time | None = None,
        last: Time | None = None,
        label: str | None = None,
        units: str | None = None,
        station: str | None = None,
        component: str | None = None,
        steady_mm_per_year: float | None = None,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read periods of inflation, or find them in a GNSS series.

        In place of files, `first`, `last` and `label` give one period. `component` is the way that
        inflation moves the station, as "up", and `steady_mm_per_year` its motion that way in quiet
        times. The other arguments are those of `import_catalogue`.
        """
        from pillan.runtime.commands.imports import TypedPeriod

        typed = TypedPeriod(time_text(first), time_text(last), label)
        importer, lines = self._importer(
            paths, timezone, day_first, columns, skip_bad, units=units, station=station
        )
        importer.episodes(typed, component, steady_mm_per_year, replace)
        return lines

    @checked
    def import_correlations(
        self,
        paths: Paths,
        *,
        pair: str | None = None,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Read daily noise correlations, and measure dv/v on them.

        `paths` are MSNoise stack folders or tables of files, and `pair` names those of a table
        that does not. The other arguments are those of `import_catalogue`.
        """
        importer, lines = self._importer(paths, timezone, day_first, columns, skip_bad)
        importer.correlations(pair, REPORTER)
        return lines

    @checked
    def import_regional(
        self,
        paths: Paths,
        *,
        replace: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
        columns: Mapping[str, str] | None = None,
        skip_bad: bool = False,
    ) -> list[str]:
        """Class as regional what triggers when a regional catalogue's earthquakes arrive."""
        importer, lines = self._importer(paths, timezone, day_first, columns, skip_bad)
        importer.regional(replace)
        return lines

    @checked
    def import_stations(
        self, paths: Paths, *, columns: Mapping[str, str] | None = None, skip_bad: bool = False
    ) -> list[str]:
        """Add stations to pillan.toml from StationXML or tables, and read the settings again."""
        from pillan.formats.table import ReadOptions
        from pillan.runtime.commands.stations import import_stations

        store, options = self._store, ReadOptions(columns=pair_list(columns), skip_bad=skip_bad)
        lines = import_stations(self._settings_file, store.volcano, path_list(paths), options)
        self._open = ProjectStore(load_project(self._settings_file), store.volcano_id)
        store.close()
        return lines

    def _importer(
        self,
        paths: Paths | None,
        timezone: str | None,
        day_first: bool | None,
        columns: Mapping[str, str] | None,
        skip_bad: bool,
        **more: Any,
    ) -> tuple["Importer", list[str]]:
        """Return it with the list that takes its report. `more` are fields of `ReadOptions`."""
        from pillan.formats.table import ReadOptions
        from pillan.runtime.commands.imports import Importer

        more |= {"columns": pair_list(columns), "skip_bad": skip_bad}
        options, lines = ReadOptions(timezone, day_first, **more), list[str]()
        return Importer(self._store, path_list(paths), options, lines.append), lines
