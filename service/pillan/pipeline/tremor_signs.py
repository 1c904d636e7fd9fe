"""What a minute's waveforms show besides their level: coherence, size and clipping."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from pillan.model.health import Fault
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, floor_to
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.coherence import COHERENT_FROM, network_coherence
from pillan.science.amplitude.reduced_displacement import reduced_displacement_cm2
from pillan.science.amplitude.tremor import STRONG_CM2
from pillan.settings.distances import summit_distance_km

_COHERENCE_BLOCK_NS = 5 * MINUTE_NS


class ChannelSigns(NamedTuple):
    """One channel's minute, named as the columns of `amplitudes`."""

    channel: str
    sustained_counts: float
    peak_hz: float
    displacement_nm: float | None
    tremor_counts: float
    fault: str | None


class NetworkSigns(NamedTuple):
    """Named as the columns of `tremor_minutes`."""

    coherence: float | None
    clipping: int
    reduced_displacement_cm2: float | None


class TremorSigns:
    def __init__(self, workspace: Workspace, min_stations: int) -> None:
        self._workspace, self._min_stations = workspace, min_stations
        self._coherent: tuple[int, float | None] | None = None

    def of(
        self, minute_ns: int, everyone: Sequence[ChannelSigns], shaken: Sequence[ChannelSigns]
    ) -> NetworkSigns:
        sizes_cm2 = list(filter(None, map(self._reduced_cm2, shaken)))
        return NetworkSigns(
            self._coherence(minute_ns, [each.channel for each in everyone]),
            sum(each.fault == Fault.CLIPPING for each in everyone),
            median(sizes_cm2) if sizes_cm2 else None,
        )

    def show_tremor(self, signs: NetworkSigns, everyone: Sequence[ChannelSigns]) -> bool:
        """Tell whether the minute is tremor whatever the quiet level may be."""
        # Noise adds more the further a station is, so the least size is nearest the truth.
        sizes_cm2 = [
            size_cm2 * each.sustained_counts / each.tremor_counts
            for each in everyone
            if (size_cm2 := self._reduced_cm2(each))
        ]
        return (
            (signs.coherence or 0) >= COHERENT_FROM
            or signs.clipping >= self._min_stations
            or (len(sizes_cm2) >= self._min_stations and min(sizes_cm2) >= STRONG_CM2)
        )

    def _coherence(self, minute_ns: int, channels: Sequence[str]) -> float | None:
        """Return that of the last block of the UTC grid that the minute's end has completed."""
        end_ns = floor_to(minute_ns + MINUTE_NS, _COHERENCE_BLOCK_NS)
        if self._coherent is None or self._coherent[0] != end_ns:
            traces = self._workspace.traces(Span(end_ns - _COHERENCE_BLOCK_NS, end_ns), channels)
            stations = [(each.samples, each.grid.rate_hz) for each in traces]
            coherence = network_coherence(stations, self._workspace.settings.tremor.band_hz)
            self._coherent = end_ns, coherence and round(coherence, 3)
        return self._coherent[1]

    def _reduced_cm2(self, reading: ChannelSigns) -> float | None:
        if not reading.displacement_nm:
            return None
        distance_km = summit_distance_km(self._workspace.volcano, reading.channel)
        return distance_km and reduced_displacement_cm2(reading.displacement_nm, distance_km)
