"""Peak amplitudes and coda levels from the archive."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pillan.location.earth import frame_of, placed_stations, station_points
from pillan.magnitudes.storage import Law
from pillan.model.arrays import Floats
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.pipeline.traces import Trace
from pillan.pipeline.workspace import Workspace
from pillan.science.health.clipping import is_clipped
from pillan.science.magnitude.motion import EDGE_S, GroundSpectrum, above_noise, holds_band

NOISE_S = 5.0
CODA_WINDOW_S = 5.0
LEAD_NS = to_ns(1.0)
"""A signal's window starts this long before its onset, where the noise's ends."""


class StationDistances:
    """The distances from a source to the channels that have coordinates."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._frame = workspace, frame_of(workspace.volcano)
        self._stations = placed_stations(workspace.volcano)
        self._points = station_points(workspace.volcano, self._frame) if self._frame else {}
        self._owners: dict[str, str | None] = {}

    def channels(self, time_ns: int) -> list[str]:
        return self._workspace.channels(Span(time_ns, time_ns + 1))

    @property
    def floor_km(self) -> float:
        """The depth of the envelopes' floor, to which a source has run if it has no depth."""
        settings = self._workspace.settings
        heights_km = [-float(each[2]) for each in self._points.values()]
        if settings.summit_elevation_m is not None:
            heights_km.append(settings.summit_elevation_m / 1000)
        return settings.location.envelope_depth_km - max(heights_km, default=0)

    def distances_km(
        self, channels: Iterable[str], latitude: float, longitude: float, depth_km: float | None
    ) -> dict[str, float]:
        """A source without a depth is put at the median height of the stations."""
        if self._frame is None or not self._points:
            return {}
        if depth_km is None:
            depth_km = float(np.median([each[2] for each in self._points.values()]))
        source = self._frame.to_km(latitude, longitude, depth_km)
        owners = ((name, self._owner(name)) for name in channels)
        return {name: float(np.linalg.norm(self._points[at] - source)) for name, at in owners if at}

    def _owner(self, channel: str) -> str | None:
        if channel not in self._owners:
            found = (each.id for each in self._stations if each.takes(channel))
            self._owners[channel] = next(found, None)
        return self._owners[channel]


class ChannelSamples(NamedTuple):
    """One channel's unbroken samples."""

    trace: Trace
    spectrum: GroundSpectrum
    has_response: bool

    def part(self, values: Floats, span: Span) -> Floats:
        low, high = (self.trace.grid.nearest_index(each) - self.trace.first for each in span)
        return values[low:high]


def read_record(workspace: Workspace, channel: str, span: Span, unit: str) -> ChannelSamples | None:
    """Return None if there is a gap in `span`, or if it is clipped."""
    wider = Span(span.start_ns - to_ns(EDGE_S), span.end_ns + to_ns(EDGE_S))
    traces = workspace.traces(wider, [channel])
    trace = next((each for each in traces if np.isfinite(each.samples).all()), None)
    if trace is None or is_clipped(trace.samples):
        return None
    responses = workspace.responses if unit == "m/s" else None
    response = responses.velocity_response(channel, span.start_ns) if responses else None
    return ChannelSamples(
        trace, GroundSpectrum(trace.samples, trace.grid.rate_hz, response), bool(response)
    )


def _suits(record: ChannelSamples, unit: str, band_hz: tuple[float, float]) -> bool:
    return record.has_response == (unit == "m/s") and holds_band(record.trace.grid.rate_hz, band_hz)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _before(signal: Span, noise_s: float = NOISE_S) -> Span:
    return Span(signal.start_ns - to_ns(noise_s), signal.start_ns)


def peaks(workspace: Workspace, channel: str, signal: Span, law: Law | None) -> dict[str, float]:
    """Return those of `envelope` and `wood_anderson_nm` that stand clear of the noise."""
    noise, min_snr = _before(signal), workspace.settings.magnitude.min_snr
    whole, unit = Span(noise.start_ns, signal.end_ns), law.unit if law else "m/s"
    record, found = read_record(workspace, channel, whole, unit), {}
    if record and law and channel.endswith("Z") and _suits(record, unit, law.band_hz):
        envelope = record.spectrum.envelope(law.band_hz, law.smoothing_s, is_flat=law.is_band_flat)
        peak, level = record.part(envelope, signal).max(), _rms(record.part(envelope, noise))
        found["envelope"] = float(above_noise(peak, level, min_snr))
    if record and unit != "m/s" and workspace.responses:
        record = read_record(workspace, channel, whole, "m/s")
    if record and record.has_response:
        swing_nm = np.abs(record.spectrum.wood_anderson_nm())
        peak_nm = float(record.part(swing_nm, signal).max())
        if peak_nm >= min_snr * record.part(swing_nm, noise).max():
            found["wood_anderson_nm"] = peak_nm
    return {name: float(f"{value:.5g}") for name, value in found.items() if value > 0}


def coda_levels(
    workspace: Workspace, channel: str, onset_ns: int, coda_ns: int, unit: str
) -> Floats:
    """Return the RMS of each window of the coda, with NaN where it is unusable."""
    settings = workspace.settings.magnitude
    band_hz, count = settings.coda_band_hz or settings.band_hz, int(settings.coda_s / CODA_WINDOW_S)
    coda = Span(coda_ns, coda_ns + to_ns(count * CODA_WINDOW_S))
    noise, levels = _before(Span(onset_ns - LEAD_NS, onset_ns), 2 * NOISE_S), []
    for span, windows in ((noise, 1), (coda, count)):
        record = read_record(workspace, channel, span, unit)
        if record is None or not _suits(record, unit, band_hz):
            return np.full(count, np.nan)
        velocity = record.part(record.spectrum.velocity(band_hz), span)
        levels.append(np.array([_rms(each) for each in np.array_split(velocity, windows)]))
    return above_noise(levels[1], levels[0][0], settings.min_snr)
