"""Events, stations and waveforms as ObsPy's objects. They hold what the FDSN services give."""

import io
from collections.abc import Iterable

import numpy as np
import obspy
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime

from pillan.api.arguments import Names, Time, checked, choice_or_none, class_set, name_list, span_of
from pillan.api.base import ProjectBase
from pillan.model.detection import DetectionKind
from pillan.model.time import parse_time


class ObspyObjects(ProjectBase):
    @checked
    def catalog(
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
    ) -> Catalog:
        """Return events with their origins, magnitudes and picks. The filters are `events`'."""
        from pillan.fdsn.solutions import events_quakeml
        from pillan.views.events.queries import EventFilter

        kind = choice_or_none(DetectionKind, detected_by)
        wanted = EventFilter(
            class_set(event_class), family, kind, min_magnitude, repeaters, template, reviewed
        )
        with self._reading(start, end) as (connection, selection):
            document = _file_of(events_quakeml(connection, selection, wanted))
        return obspy.read_events(document, "QUAKEML")

    @checked
    def inventory(self) -> Inventory:
        """Return the stations, with the responses of the StationXML file that the settings name.

        Without one, the stations come from the settings and their channels from the archive.
        """
        from pillan.fdsn.holdings import Holdings
        from pillan.fdsn.inventory import Inventory as Stations
        from pillan.formats.stationxml.writing import station_xml

        networks = Stations(self._store.volcanoes, Holdings(self._store.archive)).networks()
        document = _file_of(station_xml(networks, "response", None))
        return obspy.read_inventory(document, "STATIONXML")

    @checked
    def waveforms(
        self,
        start: Time,
        end: Time,
        *,
        network: Names = "*",
        station: Names = "*",
        location: Names = "*",
        channel: Names = "*",
    ) -> Stream:
        """Return the archived samples in counts, with a trace for each stretch without a gap.

        Each code is one or a list, and may hold * and ?, as "SEP,YEL" or "?HZ". The sample at `end`
        is included, as in ObsPy's own clients. Over about 1 GiB of miniSEED is refused.
        """
        from pillan.fdsn.holdings import Holdings
        from pillan.fdsn.streams import Streams
        from pillan.fdsn.waveforms import Continuity, miniseed, plan_windows

        codes = [",".join(name_list(each)) for each in (network, station, location, channel)]
        streams = Streams.parse(codes, span_of(start, end))
        holdings = Holdings(self._store.archive)
        windows = plan_windows(self._store.volcanoes, holdings, [streams])
        records = b"".join(miniseed(holdings, windows, Continuity()))
        return obspy.read(io.BytesIO(records), "MSEED") if records else Stream()

    @checked
    def stack(self, family_id: int) -> Stream:
        """Return a family's stack, band-passed and sampled as the settings of `matching` say.

        A stack has no time of its own, so its earliest onset is put at the time of the family's
        first event. Each trace has its `stats.onset`, and the number of events in
        `stats.stack.count`.
        """
        from pillan.runtime.commands.subject import find_subject
        from pillan.views.families.queries import family_stack

        family = find_subject(self._store, family_id).family
        assert family is not None
        with self._store.database.read() as connection:
            stack, members = family_stack(connection, family["id"])
        lead_s = min(stack.onsets.values()) / stack.rate_hz
        start = UTCDateTime(ns=parse_time(family["first"]) if family["first"] else 0) - lead_s
        stream = Stream()
        for channel, samples in zip(stack.channels, stack.samples, strict=True):
            trace = Trace(np.ma.masked_invalid(samples))
            trace.id, trace.stats.sampling_rate, trace.stats.starttime = (
                channel,
                stack.rate_hz,
                start,
            )
            trace.stats.onset = start + stack.onset(channel) / stack.rate_hz
            trace.stats.stack = {"group": family["id"], "count": members}
            stream += trace.split()
        return stream


def _file_of(pieces: Iterable[str]) -> io.BytesIO:
    return io.BytesIO("".join(pieces).encode())
