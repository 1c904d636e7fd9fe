"""One channel's power by time and frequency, from seconds to a day."""

from functools import partial

import numpy as np
from typing_extensions import TypedDict

from pillan.model.arrays import Singles
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, SECOND_NS, ceil_to, floor_to, to_ns
from pillan.queries.cache import ResultCache
from pillan.queries.columns import whole_numbers
from pillan.science.display import spectral_columns
from pillan.store.archive import Archive
from pillan.views.stations.recordings import Band, contents, read_recording
from pillan.views.stations.waveforms import MAX_HOURS

MAX_COLUMNS, ROW_HZ, ROWS = 480, 0.25, 100

_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45, 60, 90, 180)
_BLOCK_COLUMNS = 40
# A short window keeps an onset sharp. Hours of tremor need the finer frequencies of a long one.
_SHORT_S, _LONG_S = 1.5, 1 / ROW_HZ
_BLOCKS = ResultCache(400)


class Spectrogram(TypedDict):
    channel: str | None
    start_s: float
    """Of the first column, in Unix seconds."""
    step_s: float
    row_hz: float
    """Row k is centred on (k + 1) times this."""
    columns: list[list[int | None]]
    """Decibels relative to 1 count² per hertz. Null in a gap, and above the Nyquist frequency."""


def spectrogram(archive: Archive, channel: str | None, span: Span) -> Spectrogram:
    if span.duration_ns > MAX_HOURS * HOUR_NS:
        raise InputError(f"A spectrogram may span {MAX_HOURS} hours: give a shorter span.")
    step_ns = next(s for s in map(to_ns, _STEPS_S) if span.duration_ns <= MAX_COLUMNS * s)
    start_ns, end_ns = floor_to(span.start_ns, step_ns), ceil_to(span.end_ns, step_ns)
    block_ns, blocks = _BLOCK_COLUMNS * step_ns, [np.empty((0, ROWS), np.float32)]
    for first_ns in range(floor_to(start_ns, block_ns), end_ns, block_ns):
        read = Span(first_ns - to_ns(_LONG_S), first_ns + block_ns + to_ns(_LONG_S))
        if channel:
            work_out = partial(_block, archive, channel, read, first_ns, step_ns)
            blocks.append(_BLOCKS(contents(archive, channel, read), work_out))
    decibels = np.vstack(blocks)[start_ns % block_ns // step_ns :][: (end_ns - start_ns) // step_ns]
    return {
        "channel": channel,
        "start_s": start_ns / SECOND_NS,
        "step_s": step_ns / SECOND_NS,
        "row_hz": ROW_HZ,
        "columns": [whole_numbers(each) for each in decibels.astype(np.float64)],
    }


def _block(archive: Archive, channel: str, read: Span, first_ns: int, step_ns: int) -> Singles:
    decibels = np.full((_BLOCK_COLUMNS, ROWS), np.nan, np.float32)
    found, step_s = read_recording(archive, channel, read, Band.RAW), step_ns / SECOND_NS
    if found is None or found.rate_hz < 2:
        return decibels
    rate_hz, lead_s = found.rate_hz, (first_ns - found.start_ns) / SECOND_NS
    centres = np.rint((lead_s + (np.arange(_BLOCK_COLUMNS) + 0.5) * step_s) * rate_hz)
    window_s = _LONG_S if step_s >= _LONG_S else _SHORT_S
    lengths = (round(each * rate_hz) for each in (step_s, window_s, _LONG_S))
    power = spectral_columns(found.samples, rate_hz, centres.astype(np.int64), *lengths)
    power = power[:, 1 : ROWS + 1]
    decibels[:, : power.shape[1]] = 10 * np.log10(np.where(power > 0, power, np.nan))
    return decibels
