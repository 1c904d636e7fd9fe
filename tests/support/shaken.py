"""Simulated waveforms in a workspace's archive, with faults planted in them."""

from dataclasses import replace

import numpy as np

from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import Worker, process_span
from pillan.queries.paging import every_item
from pillan.queries.selection import Selection
from pillan.views.stations.amplitudes import amplitude_page

ZERO_NS = parse_time("2020-03-01T12:00")


def minutes(start, end):
    return Span(ZERO_NS + round(start * MINUTE_NS), ZERO_NS + round(end * MINUTE_NS))


def minute_of(time):
    return (parse_time(time) - ZERO_NS) / MINUTE_NS


def spoilt(segment, span, change):
    """Return the segment with `change` made to its samples in `span`."""
    samples, inside = segment.samples.copy(), slice(*map(segment.index_at, span))
    samples[inside] = change(samples[inside])
    return replace(segment, samples=samples)


def static(counts):
    return lambda samples: np.rint(np.random.default_rng(0).normal(0, counts, len(samples)))


def archive(workspace, volcano, span, change=lambda segment: segment):
    for start_ns in range(*span, HOUR_NS):
        for segment in volcano.segments(Span(start_ns, min(start_ns + HOUR_NS, span.end_ns))):
            workspace.archive.add(change(segment))


def process(workspace, span):
    process_span(workspace, FamilyTracker(workspace), span)


def follow(workspace, start_ns, ends_ns, after_step=lambda: None):
    """Run a live worker to each of the ends in turn."""
    worker = Worker(workspace, FamilyTracker(workspace), start_ns, live=True)
    for end_ns in ends_ns:
        while worker.step(end_ns):
            after_step()
    return worker


def amplitudes(workspace, channel=None):
    with workspace.database.read() as connection:
        selection = Selection((workspace.volcano,))
        return list(every_item(lambda page: amplitude_page(connection, selection, channel, page)))
