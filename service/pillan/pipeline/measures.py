"""An event's measures at one station. `pillan.model.measures` declares them by these names."""

from typing import NamedTuple

import numpy as np

from pillan.formats.responses import Responses
from pillan.model.time import to_ns
from pillan.pipeline.traces import Trace
from pillan.science.description.frequency_index import LEAD_S, FrequencyIndex
from pillan.science.detection.filters import BandPass
from pillan.settings.project import VolcanoSettings

NOISE_S = 15.0


class StationRecord(NamedTuple):
    trace: Trace | None
    """The channel that triggered, over `described_span`, in counts and with NaN for gaps."""
    onset_ns: int
    first_onset_ns: int
    """The earliest at any station."""
    frequency_index: FrequencyIndex | None
    settings: VolcanoSettings
    responses: Responses | None


def frequency_index(record: StationRecord) -> float | None:
    """Return the index from which the event's class was made."""
    return record.frequency_index.value if record.frequency_index else None


def noise_rms_counts(record: StationRecord) -> float | None:
    """Return the RMS in the trigger's band over the `NOISE_S` before the event."""
    if (trace := record.trace) is None:
        return None
    filtered = BandPass(record.settings.trigger.band_hz, trace.grid.rate_hz)(trace.samples)
    start_ns = record.first_onset_ns - to_ns(NOISE_S + LEAD_S)
    noise = trace._replace(samples=filtered).window(start_ns, NOISE_S)
    noise = noise[~np.isnan(noise)]
    return float(np.sqrt(np.mean(noise**2))) if len(noise) else None
