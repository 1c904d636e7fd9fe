"""The archive's samples for plots. Glitches and flat lines stay in, since they explain events."""

from collections.abc import Hashable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import is_seismic
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, to_ns
from pillan.science.detection.filters import BandPass, passes, settling_s
from pillan.science.detection.grid import grid_for
from pillan.settings.project import Volcano
from pillan.store.archive import Archive


class Band(StrEnum):
    """A causal filter's pass band in hertz, or none."""

    RAW = "raw"
    WIDE = "1-15"
    LOW = "0.5-5"
    HIGH = "5-20"

    @property
    def hz(self) -> tuple[float, float] | None:
        low, _, high = self.value.partition("-")
        return (float(low), float(high)) if high else None


class RawSamples(NamedTuple):
    start_ns: int
    rate_hz: float
    samples: Floats
    """NaN in gaps."""


def channels_in(archive: Archive, volcano: Volcano, span: Span) -> list[str]:
    """Return the volcano's channels with a file on a day of the span, seismic verticals first."""
    own = filter(volcano.takes, archive.channels(span))
    return sorted(own, key=lambda name: (not is_seismic(name), name[-1] != "Z", name))


def chosen_channel(archive: Archive, volcano: Volcano, span: Span, name: str | None) -> str | None:
    """Return the channel named, or else the first. A name never reaches a path unchecked."""
    if name is None:
        return next(iter(channels_in(archive, volcano, span)), None)
    days_ns = archive.days()
    ever = Span(days_ns[0], days_ns[-1] + DAY_NS) if days_ns else span
    if name not in channels_in(archive, volcano, span) + channels_in(archive, volcano, ever):
        raise InputError(f"{name[:40]!r} is no channel of {volcano.id} in the archive.")
    return name


def read_recording(archive: Archive, channel: str, span: Span, band: Band) -> RawSamples | None:
    """Return None if there is no sample, or none fast enough for the band."""
    band_hz = band.hz
    read = Span(span.start_ns - (to_ns(2 * settling_s(band_hz)) if band_hz else 0), span.end_ns)
    if not (segments := archive.read(channel, read)):
        return None
    grid = grid_for(max(segments, key=lambda each: len(each.samples)).rate_hz)
    alike = (each for each in segments if grid_for(each.rate_hz) == grid)
    low, first, stop = map(grid.index_from, (read.start_ns, *span))
    samples = grid.place(alike, low, stop)
    if band_hz:
        if not passes(band_hz, grid.rate_hz):
            return None
        samples = BandPass(band_hz, grid.rate_hz)(samples)
    if np.isnan(samples := samples[first - low :]).all():
        return None
    level = 0 if band_hz else np.nanmean(samples)
    return RawSamples(grid.time_ns(first), grid.rate_hz, samples - level)


def contents(archive: Archive, channel: str, span: Span) -> Hashable:
    """Return a key that changes when samples are added to the span."""
    return archive.root, channel, span, tuple(archive.spans(channel, span))
