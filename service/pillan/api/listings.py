"""The listings of events, families, stations and alerts, as DataFrames."""

import time

import pandas as pd

from pillan.api.arguments import Names, Size, Time, checked, choice, choice_or_none, class_set
from pillan.api.base import REPORTER, ProjectBase
from pillan.model.alert_level import Level
from pillan.model.detection import DetectionKind, TemplateState
from pillan.queries.listing import paged, whole


class Listings(ProjectBase):
    """In every listing `start` is included and `end` is not, and either may be left open."""

    @checked
    def events(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        family: int | None = None,
        detected_by: str | None = None,
        min_magnitude: float | None = None,
        repeaters: bool | None = None,
        template: int | None = None,
        reviewed: bool | None = None,
    ) -> pd.DataFrame:
        """Return events in time order.

        Args:
            event_class: A class as "LP", a list of them, or "all" for the local ones.
            family: One family's events.
            detected_by: "trigger", "template", "catalogue" or "lp_picker". Single-station events
                are listed only with the last.
            repeaters: Those that correlate above 0.9, or the others.
            template: Those that this template matched best.
            reviewed: Those whose class an analyst gave, or the others.
        """
        from pillan.views.events.queries import EventFilter, event_page

        kind = choice_or_none(DetectionKind, detected_by)
        wanted = EventFilter(
            class_set(event_class), family, kind, min_magnitude, repeaters, template, reviewed
        )
        return self._frame(paged(event_page, wanted), start, end)

    @checked
    def families(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        min_size: Size = 1,
        statistics: bool = False,
    ) -> pd.DataFrame:
        """Return the families of repeating events whose life overlaps the span.

        `statistics` adds drift, inter-event times, frequency and extent.
        """
        from pillan.views.families.queries import FamilyFilter, family_page, statistics_page

        wanted = FamilyFilter(class_set(event_class), min_size)
        listing = paged(statistics_page, wanted) if statistics else paged(family_page, wanted)
        return self._frame(listing, start, end)

    @checked
    def templates(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        state: str | None = None,
    ) -> pd.DataFrame:
        """Return the matched filter's templates, with the reason for each that does not run."""
        from pillan.views.families.templates import TemplateFilter, template_page

        wanted = TemplateFilter(choice_or_none(TemplateState, state), class_set(event_class))
        return self._frame(paged(template_page, wanted), start, end)

    @checked
    def cross_detection(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return, for each template of a catalogue event, whether another finds that event."""
        from pillan.views.families.templates import cross_detection_rows

        return self._frame(whole(cross_detection_rows), start, end)

    @checked
    def magnitudes(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
    ) -> pd.DataFrame:
        """Return each event's magnitude and moment, beside what was measured for it."""
        from pillan.magnitudes.queries import magnitude_page

        return self._frame(paged(magnitude_page, class_set(event_class)), start, end)

    @checked
    def sources(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        family: int | None = None,
        event: int | None = None,
        trusted: bool | None = None,
    ) -> pd.DataFrame:
        """Return the moment tensors that `invert` has stored."""
        from pillan.mechanisms.queries import SourceFilter, source_page

        return self._frame(
            paged(source_page, SourceFilter(family, event, trusted=trusted)), start, end
        )

    @checked
    def scaling_laws(
        self, start: Time | None = None, end: Time | None = None, *, family: int | None = None
    ) -> pd.DataFrame:
        """Return the laws that `scaling` has stored."""
        from pillan.mechanisms.queries import scaling_page

        return self._frame(paged(scaling_page, family), start, end)

    @checked
    def edits(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event: int | None = None,
        family: int | None = None,
        author: str | None = None,
    ) -> pd.DataFrame:
        """Return analysts' edits and notes, with the former values, by when they were made."""
        from pillan.views.events.edits import EditFilter, edit_page

        return self._frame(paged(edit_page, EditFilter(event, family, author)), start, end)

    @checked
    def alerts(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        open: bool | None = None,
        historical: bool | None = None,
        min_level: str = "advisory",
        rule: str | None = None,
    ) -> pd.DataFrame:
        """Return the alerts that were open at some time in the span.

        Args:
            open: Those that are live and not yet closed, or the others.
            historical: Those found in stored data, or the live ones.
            min_level: "advisory", "warning" or "critical".
            rule: The rule that opened it, as "lp-rate".
        """
        from pillan.alerts.queries import AlertFilter, alert_page

        wanted = AlertFilter(open, historical, choice(Level, min_level), rule)
        return self._frame(paged(alert_page, wanted), start, end)

    @checked
    def channels(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return each channel's state, and its availability over the span or the last day."""
        from pillan.views.stations.channels import channel_rows

        return self._frame(whole(channel_rows, time.time_ns()), start, end)

    @checked
    def mutes(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return who muted and unmuted what, when and why."""
        from pillan.views.stations.health import mute_rows

        return self._frame(whole(mute_rows), start, end)

    @checked
    def amplitudes(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        channel: str | None = None,
        network: bool = False,
    ) -> pd.DataFrame:
        """Return RSAM, band amplitudes and reduced displacement by minute and channel.

        Args:
            channel: A channel as "UW.SEP..EHZ", or a station as "UW.SEP" or "SEP".
            network: Give instead, by the hour, the network's amplitude over its usual one.
        """
        from pillan.views.stations.amplitudes import amplitude_listing

        return self._frame(amplitude_listing(channel, network), start, end)

    @checked
    def tremor(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return the tremor episodes that overlap the span."""
        from pillan.views.stations.amplitudes import tremor_rows

        return self._frame(whole(tremor_rows), start, end)

    @checked
    def dvv(
        self, start: Time | None = None, end: Time | None = None, *, pair: str | None = None
    ) -> pd.DataFrame:
        """Return the daily velocity change of each pair and of the network.

        `pair` is a name as "YA.UV05-YA.UV06", or "network". If the settings differ from those of
        the stored values, it measures anew and stores nothing.
        """
        from pillan.dvv.current import current_rows

        return self._frame(whole(current_rows, pair, REPORTER.warn), start, end)

    @checked
    def dvv_pairs(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return each pair's days and reference period, and why any value is missing."""
        from pillan.dvv.current import as_stored
        from pillan.dvv.queries import pair_rows

        return self._frame(as_stored(whole(pair_rows), REPORTER.warn), start, end)

    @checked
    def dvv_clocks(self, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return how far each station's time stamps run ahead, against the reference period."""
        from pillan.dvv.current import as_stored
        from pillan.dvv.queries import clock_rows

        return self._frame(as_stored(whole(clock_rows), REPORTER.warn), start, end)

    @checked
    def dvv_weather(
        self, start: Time | None = None, end: Time | None = None, *, pair: str | None = None
    ) -> pd.DataFrame:
        """Return whether dv/v follows the weather, beyond the season that they share."""
        from pillan.dvv.current import as_stored
        from pillan.dvv.queries import weather_rows

        return self._frame(as_stored(whole(weather_rows, pair), REPORTER.warn), start, end)

    @checked
    def volcanoes(self) -> pd.DataFrame:
        """Return each volcano's data time, and its counts in the hour and day before that."""
        from pillan.views.overview.volcanoes import volcano_rows

        return self._frame(whole(volcano_rows), None, None)
