"""Classes, locations, the magnitude scale and the bulletin, on request."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pillan.api.arguments import (
    FilePath,
    Names,
    Paths,
    Time,
    checked,
    choice,
    choice_or_none,
    class_set,
    name_list,
    pair_list,
    path_list,
    path_or_none,
    span_of,
    time_text,
)
from pillan.api.base import REPORTER, ProjectBase
from pillan.api.frames import data_frame
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.errors import InputError
from pillan.model.phrasebook import Language
from pillan.model.wording import counted


class Analyses(ProjectBase):
    @checked
    def classify(self, paths: Paths, onset: float) -> pd.DataFrame:
        """Return each cut event file's class. `onset` is in seconds from its first sample."""
        from pillan.classification.on_request import classify_files
        from pillan.classification.queries import FileRow

        settings = self._store.volcano.settings
        return data_frame(classify_files(path_list(paths), onset, settings, REPORTER.warn), FileRow)

    @checked
    def fit_classes(
        self,
        paths: Paths | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        onset: float | None = None,
        labels: FilePath | None = None,
        label: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """Fit the line between LP and VT to labelled events, and return the confusion table.

        Nothing is stored. To use the fitted line, put its `lp_below` under [classes].

        Args:
            paths: Cut files. Without any, it takes the stored events of the span.
            onset: In seconds from each file's first sample.
            labels: A table of file and class. Without it, the folders' names are the labels.
            label: Classes for labels of your own, as {"HB": "hybrid"}.
        """
        from pillan.classification.on_request import labelled_files
        from pillan.classification.queries import ConfusionRow, confusion_rows
        from pillan.classification.storage import labelled_events
        from pillan.formats.catalogue.labels import parse_labels
        from pillan.science.description.line_fit import fit_line

        files, volcano = path_list(paths), self._store.volcano
        if any(each is not None for each in ((start, end) if files else (onset, labels, label))):
            raise InputError("Give cut files with onset and labels, or else start and end.")
        if files:
            table, own = path_or_none(labels), parse_labels(pair_list(label))
            events, unmeasured = labelled_files(
                files, onset, table, own, volcano.settings, REPORTER.warn
            )
        else:
            with self._reading(start, end) as (connection, selection):
                events, unmeasured = labelled_events(connection, volcano.id, selection.span)
        if unmeasured:
            left_out = counted(unmeasured, "labelled event")
            REPORTER.warn(f"Left out {left_out} with no frequency index.")
        rows = confusion_rows(events, volcano.settings.classes.lp_below, fit_line(events))
        return data_frame(rows, ConfusionRow)

    @checked
    def clusters(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return closed clusters, in which every pair of events is alike. Nothing is stored."""
        from pillan.views.families.clusters import ClusterRow, cluster_rows

        rows = cluster_rows(self._store.workspace(), span_of(start, end), REPORTER)
        return data_frame(rows, ClusterRow)

    @checked
    def locate(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        family: int | None = None,
        event: int | None = None,
    ) -> pd.DataFrame:
        """Locate a family's stack, an event, or the tremor from `start` to `end`.

        Returns one row. Where there is no location, `rejected` says why.
        """
        from pillan.runtime.commands.locate import locate
        from pillan.views.events.locations import LocationRow

        row = locate(self._store, family, event, time_text(start), time_text(end), REPORTER)
        return data_frame([row], LocationRow)

    @checked
    def relocate(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        family: int | None = None,
        picks_only: bool = False,
        dry_run: bool = False,
        output: FilePath | None = None,
    ) -> pd.DataFrame:
        """Relocate stored events by double difference. Returns a row for each.

        Args:
            picks_only: Use no waveforms.
            dry_run: Move no stored event.
            output: A folder for dt.cc, dt.ct and hypoDD.reloc.
        """
        from pillan.relocation.on_request import relocate_events
        from pillan.relocation.queries import RelocationRow
        from pillan.runtime.commands.subject import events_to_relocate

        chosen = events_to_relocate(
            self._store, span_of(start, end), class_set(event_class), family
        )
        found = relocate_events(*chosen, REPORTER, path_or_none(output), picks_only, dry_run)
        return data_frame(found.rows, RelocationRow)

    @checked
    def undo_relocation(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        family: int | None = None,
    ) -> int:
        """Put relocated events back at their former locations, and return their number."""
        from pillan.relocation.on_request import undo_relocation
        from pillan.runtime.commands.subject import events_to_relocate

        span, classes = span_of(start, end), class_set(event_class)
        return undo_relocation(*events_to_relocate(self._store, span, classes, family))

    @checked
    def calibrate(
        self,
        catalogues: Paths | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        dry_run: bool = False,
        timezone: str | None = None,
        day_first: bool | None = None,
    ) -> pd.DataFrame:
        """Derive site factors and a magnitude scale from located earthquakes.

        Returns a row for each channel, with the scale's line in `attrs["scale"]`.
        `plot.calibration` draws both.

        Args:
            catalogues: Files of earthquakes. By default it takes the imported catalogue.
            dry_run: Keep the scale that is in use.
        """
        from pillan.formats.table import ReadOptions
        from pillan.magnitudes.on_request import calibration_from
        from pillan.magnitudes.queries import SiteRow, site_rows
        from pillan.magnitudes.sizing import adopt_scale

        files, options = path_list(catalogues), ReadOptions(timezone, day_first)
        workspace = self._store.workspace()
        found = calibration_from(workspace, files, options, span_of(start, end), REPORTER)
        if found.scale is None:
            REPORTER.warn(f"{found.failure} No scale was stored.")
        elif not dry_run:
            adopt_scale(workspace, found.scale, REPORTER)
        self._calibration, frame = found, data_frame(site_rows(found), SiteRow)
        frame.attrs["scale"] = found.scale and found.scale.line._asdict()
        return frame

    @checked
    def report(
        self,
        *,
        period: str | None = None,
        date: str | None = None,
        language: Names | None = None,
        format: Names | None = None,
        output: FilePath | None = None,
    ) -> list[Path]:
        """Write a bulletin, and return its files. What is left out comes from the settings.

        Args:
            period: "day", "week" or "month". By default a day, or what `date` is.
            date: A UTC date in the period, as "2004-09-24", or "2004-W39", "2004-09" or "current".
                By default the last period that the data completes.
            language: "en", "es" or both.
            format: "html", "pdf" or both.
            output: A folder, or a .html or .pdf file.
        """
        from pillan.bulletin.on_request import BulletinRequest, write_bulletins

        languages = [choice(Language, each) for each in name_list(language)]
        formats = [choice(FileFormat, each) for each in name_list(format)]
        kind, store = choice_or_none(PeriodKind, period), self._store
        asked = BulletinRequest(kind, date, languages, formats, path_or_none(output))
        with store.database.read() as connection:
            return list(
                write_bulletins(connection, store.project, store.volcano_id, asked, REPORTER)
            )
