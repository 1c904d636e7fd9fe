"""A family's members at one channel, each aligned with the stack, and their spectra."""

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.stored_events import cached_events
from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.time import format_time
from pillan.model.waveforms import Waveforms
from pillan.pipeline.cutting import cut_span, cut_waveforms
from pillan.pipeline.workspace import Workspace
from pillan.queries.columns import figures, peak_of, spread, thousandths
from pillan.queries.rounding import rounded
from pillan.science.detection.grid import grid_for, padded
from pillan.science.display import best_fit
from pillan.science.families.windows import LEAD_S, compared_window
from pillan.store.families import load_stack

MAX_MEMBERS = 80

_BEFORE_S, _AFTER_S = 1.5, 8.5
# A weak member triggers late, and its first onset may be another station's.
_SEARCH_S = 2.5


class AlignedMember(TypedDict):
    event: int
    time: str
    correlation: float
    """With the stack, at this channel."""
    peak_counts: float | None
    points: list[int | None]
    """Thousandths of the peak."""


class Spectrum(TypedDict):
    """Amplitudes over their own peak. The members' is the mean of theirs."""

    frequency_hz: list[float | None]
    stack: list[float | None]
    members: list[float | None]


class FamilyWaveforms(TypedDict):
    family: int
    channel: str | None
    """Null until the family has a stack."""
    channels: list[str]
    """The stack's, by onset."""
    rate_hz: float
    band_hz: list[float]
    start_s: float
    """Of each first point, from the onset."""
    stack: list[int | None]
    members: list[AlignedMember]
    """Of up to 80, taken evenly through its life, those that the archive still has."""
    spectrum: Spectrum


def family_waveforms(
    connection: Connection, workspace: Workspace, family_id: int, channel: str | None
) -> FamilyWaveforms:
    matching, stack = workspace.settings.matching, load_stack(connection, family_id)
    # A stack of another rate is about to be made again.
    channels = _by_onset(stack) if stack and stack.rate_hz == matching.rate_hz else []
    if channel is not None and channel not in channels:
        raise InputError(f"The stack of family {family_id} has no channel {channel[:40]!r}.")
    channel, rate_hz = channel or next(iter(channels), None), matching.rate_hz
    shown: Floats = np.empty(0)
    members: list[AlignedMember] = []
    rows: list[Floats] = []
    if stack and channel:
        row = stack.samples[stack.channels.index(channel)].astype(np.float64)
        shown = _around(row, stack.onset(channel), rate_hz)
        cached = cached_events(connection, workspace.id)
        places = np.flatnonzero(cached.families == family_id)
        for place in places[spread(len(places), MAX_MEMBERS)]:
            time_ns = int(cached.times_ns[place])
            if aligned := _aligned(workspace, stack, channel, time_ns):
                rows.append(aligned[0])
                members.append(
                    {
                        "event": int(cached.ids[place]),
                        "time": format_time(time_ns),
                        "correlation": round(aligned[1], 3),
                        "peak_counts": rounded(peak_of(aligned[0])),
                        "points": thousandths(aligned[0]),
                    }
                )
    frequencies_hz = np.arange(shown.size // 2 + 1) * rate_hz / max(shown.size, 1)
    return {
        "family": family_id,
        "channel": channel,
        "channels": channels,
        "rate_hz": rate_hz,
        "band_hz": list(matching.band_hz),
        "start_s": -round(_BEFORE_S * rate_hz) / rate_hz,
        "stack": thousandths(shown),
        "members": members,
        "spectrum": {
            "frequency_hz": figures(frequencies_hz) if channel else [],
            "stack": _mean_spectrum([shown] if channel else []),
            "members": _mean_spectrum(rows),
        },
    }


def _by_onset(stack: Waveforms) -> list[str]:
    def place(name: str) -> tuple[bool, bool, int]:
        return station_of(name) not in stack.onsets, name[-1] != "Z", stack.onset(name)

    return sorted(stack.channels, key=place)


def _around(row: Floats, onset: int, rate_hz: float) -> Floats:
    count = round((_BEFORE_S + _AFTER_S) * rate_hz)
    return padded(row, onset - round(_BEFORE_S * rate_hz), count)


def _aligned(
    workspace: Workspace, stack: Waveforms, channel: str, time_ns: int
) -> tuple[Floats, float] | None:
    pattern = compared_window(stack, channel, workspace.settings.families.window_s)
    cut = cut_waveforms(workspace, time_ns, {}, [channel])
    if pattern is None or not cut.channels:
        return None
    grid, row = grid_for(cut.rate_hz), cut.samples[0].astype(np.float64)
    first = grid.index_from(cut_span(workspace.settings, time_ns).start_ns)
    delay = stack.onset(channel) - min(stack.onsets.values())
    lead, reach = round(LEAD_S * cut.rate_hz), round(_SEARCH_S * cut.rate_hz)
    start = grid.nearest_index(time_ns) - first + delay - lead - reach
    if (fit := best_fit(padded(row, start, len(pattern) + 2 * reach), pattern)) is None:
        return None
    return _around(row, start + fit[0] + lead, cut.rate_hz), fit[1]


def _mean_spectrum(rows: list[Floats]) -> list[float | None]:
    if not rows:
        return []
    # No taper: the window starts before the onset and ends in the coda.
    amplitudes = np.abs(np.fft.rfft(np.nan_to_num(rows)))
    mean = (amplitudes / np.maximum(amplitudes.max(axis=1, keepdims=True), 1e-30)).mean(axis=0)
    return figures(mean / max(mean.max(), 1e-30), 3)
