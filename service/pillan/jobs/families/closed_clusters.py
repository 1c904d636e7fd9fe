"""Closed clusters: groups of events in which every pair is alike, in a band of their own."""

from collections import Counter
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.wording import counted
from pillan.pipeline.cutting import cut_waveforms
from pillan.pipeline.workspace import Workspace
from pillan.science.families.clustering import clusters
from pillan.science.families.similarity import Comparison
from pillan.science.families.windows import above_noise
from pillan.store.families import Member, triggered_in

MAX_EVENTS = 10_000
"""Every pair is held in memory: about 1 GB at this many."""

_MIN_RATE_HZ, _SAMPLES_PER_PERIOD = 10, 8
_COMPARED_CHANNELS = 8


class ClosedCluster(NamedTuple):
    members: list[Member]
    least_correlation: float
    mean_correlation: float


def closed_clusters(workspace: Workspace, span: Span, reporter: Reporter) -> list[ClosedCluster]:
    """Cluster the triggered earthquakes of `span` by complete linkage. Nothing is stored."""
    with workspace.database.read() as connection:
        members = triggered_in(connection, workspace.id, span, MAX_EVENTS + 1)
    if len(members) > MAX_EVENTS:
        raise InputError(
            f"The span has over {MAX_EVENTS:,} events: narrow it with --start and --end."
        )
    settings, narrow = workspace.settings.families, _in_closed_band(workspace)
    counts = Counter(channel for member in members for channel in member.onsets_ns)
    ranking = tuple(sorted(counts, key=lambda each: (-counts[each], each))[:_COMPARED_CHANNELS])
    cuts, noise_s = [], settings.closed_window_s
    for member in reporter.each("Cutting events", members):
        cut = cut_waveforms(narrow, member.time_ns, member.onsets_ns, ranking, noise_s)
        # In a narrow band, mere noise often correlates above the threshold.
        cuts.append(above_noise(cut, settings.closed_window_s, workspace.settings.matching.min_snr))
    if lost := sum(not each.channels for each in cuts):
        reporter.warn(
            f"Left out {counted(lost, 'event')} with no waveform above the noise in that band."
        )
    pairs = Comparison(ranking, settings.closed_window_s, settings.max_lag_s).all_pairs(cuts)
    found = []
    for group in clusters(pairs, settings.closed_min_correlation, closed=True):
        own = pairs[np.ix_(group, group)][~np.eye(len(group), dtype=bool)]
        found.append(
            ClosedCluster([members[i] for i in group], float(own.min()), float(own.mean()))
        )
    return found


def _in_closed_band(workspace: Workspace) -> Workspace:
    settings = workspace.settings
    band_hz = settings.families.closed_band_hz
    ample_hz = min(ceil(_SAMPLES_PER_PERIOD * band_hz[1]), settings.matching.rate_hz)
    rate_hz = max(_MIN_RATE_HZ, ample_hz, ceil(band_hz[1] / 0.4))
    changed = {
        "matching": settings.matching.model_copy(update={"band_hz": band_hz, "rate_hz": rate_hz}),
        "families": settings.families.model_copy(
            update={"window_s": settings.families.closed_window_s}
        ),
    }
    volcano = replace(workspace.volcano, settings=settings.model_copy(update=changed))
    return replace(workspace, volcano=volcano)
