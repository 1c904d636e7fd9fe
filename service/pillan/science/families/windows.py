"""The part of a stack or event that others are compared with."""

import numpy as np

from pillan.model.waveforms import Waveforms
from pillan.science.families.likeness import LEAD_S


def compared_windows(source: Waveforms, window_s: float) -> Waveforms:
    """Keep each channel's compared window alone, which takes a quarter of the memory.

    Events correlate with the result as they do with `source`. Only the shifts differ.
    """
    lead, count = round(LEAD_S * source.rate_hz), round(window_s * source.rate_hz)
    windows = {
        channel: window
        for channel in source.channels
        if (window := source.window(channel, source.onset(channel) - lead, count)) is not None
    }
    rows = np.array(list(windows.values()), np.float32).reshape(len(windows), count)
    onsets = dict.fromkeys(source.onsets, lead)
    return Waveforms(tuple(windows), rows, source.rate_hz, onsets)
