"""The matching stage: archived or live traces through the matched filter."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from sqlalchemy import Connection

from pillan.model.arrays import Floats
from pillan.model.channel import substitutes_for
from pillan.model.detection import DetectionKind, Match, Template
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, to_datetime
from pillan.pipeline.channel_substitution import ChannelSubstitution
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.health import usable_traces
from pillan.pipeline.traces import Trace
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.association import SEPARATION_NS
from pillan.science.detection.matched_filter import MatchedFilter, MatchRules
from pillan.store.columns import as_stored
from pillan.store.templates import TemplateFacts, template_facts

SETTLING_NS = MINUTE_NS
"""A match is reported by the time that the data reaches this far beyond it."""

INHERITING_CORRELATION = 0.8
"""From here up, a match takes the class and label that a person gave its template."""

_SUBSTITUTE_AFTER_S = 30.0
_OWN_EVENT_NS = SECOND_NS // 4
_STORED_STEP_NS = 10 * MINUTE_NS


class MatchStage:
    """Takes the traces of successive spans, from `start_ns` on.

    Its matches are final from `SETTLING_NS` after that.
    """

    def __init__(self, workspace: Workspace, templates: Sequence[Template], start_ns: int) -> None:
        settings = workspace.settings
        rules = MatchRules(
            min_correlation=settings.matching.min_correlation,
            mad_multiple=settings.matching.mad_multiple,
            min_stations=settings.trigger.min_stations,
            separation_s=SEPARATION_NS / SECOND_NS,
            threads=settings.matching.threads,
            memory_mb=settings.matching.memory_mb,
        )
        self._workspace = workspace
        self._conditioner = Conditioner(settings.matching)
        first_index = self._conditioner.output_index(start_ns)
        self._filter = MatchedFilter(templates, self._conditioner.grid, first_index, rules)
        self._substitutes = ChannelSubstitution(self._conditioner.grid.count(_SUBSTITUTE_AFTER_S))
        self._named = self._templates_channels()
        self.position_ns = start_ns

    @property
    def due_ns(self) -> int | None:
        """How far the traces must reach for the next match to be settled, if one may be coming."""
        index = self._filter.settling_index
        return None if index is None else self._conditioner.input_time_ns(index)

    @property
    def template_ids(self) -> set[int]:
        return {template.id for template in self._filter.templates}

    def push(self, traces: Iterable[Trace], end_ns: int) -> list[Match]:
        span = Span(self.position_ns, end_ns)
        return self._match(self._conditioner.push(traces, span), span)

    def read_until(self, end_ns: int) -> Iterator[list[Match]]:
        """Go on through the archive, and yield each step's matches."""
        present = self._workspace.channels(Span(self.position_ns, end_ns))
        channels = [c for c in present if c in self._named or substitutes_for(c, self._named)]
        starts_ns = range(self.position_ns, end_ns, _STORED_STEP_NS)
        spans = [Span(each, min(end_ns, each + _STORED_STEP_NS)) for each in starts_ns]

        def conditioned(span: Span) -> dict[str, Floats]:
            return self._conditioner.push(usable_traces(self._workspace, span, channels), span)

        has_threads = self._workspace.settings.matching.threads > 1
        blocks = _one_ahead(conditioned, spans) if has_threads else map(conditioned, spans)
        for span, block in zip(spans, blocks, strict=True):
            yield self._match(block, span)

    def _match(self, block: dict[str, Floats], span: Span) -> list[Match]:
        self.position_ns = span.end_ns
        start, stop = map(self._conditioner.output_index, span)
        return self._filter.push(
            self._substitutes.fill(block, self._named, start, stop), stop - start
        )

    def _templates_channels(self) -> set[str]:
        return {name for each in self._filter.templates for name in each.channels}

    def replace(self, retired_ids: Collection[int], added: "MatchStage | None") -> None:
        """Drop some templates, and take over those of a stage that has read to the same point."""
        self._filter.replace(retired_ids, added._filter if added else None)
        self._named = self._templates_channels()


def _one_ahead(
    read: Callable[[Span], dict[str, Floats]], spans: Sequence[Span]
) -> Iterator[dict[str, Floats]]:
    """Read each span in another thread, while the one before it is being matched."""
    with ThreadPoolExecutor(1, "matching-reader") as reader:
        waiting = None
        for span in spans:
            ready, waiting = waiting, reader.submit(read, span)
            if ready:
                yield ready.result()
        if waiting:
            yield waiting.result()


def as_detections(
    connection: Connection, matches: Sequence[Match], provenance_id: int
) -> list[Detection]:
    facts = template_facts(connection, {each.template_id for each in matches}) if matches else {}
    return [_as_detection(each, facts[each.template_id], provenance_id) for each in matches]


def _as_detection(match: Match, template: TemplateFacts, provenance_id: int) -> Detection:
    ratio = median(each.amplitude_ratio for each in match.channels)
    relative_magnitude = round(math.log10(ratio), 3) if ratio > 0 else None
    channels = [
        {
            "channel": each.channel,
            "correlation": round(each.correlation, 5),
            "peak_correlation": round(each.peak_correlation, 5),
            "lag_s": round(each.lag_s, 5),
            "amplitude_ratio": float(f"{each.amplitude_ratio:.4g}"),
        }
        for each in match.channels
    ]
    magnitude = None
    if template.magnitude is not None and relative_magnitude is not None:
        magnitude = round(template.magnitude + relative_magnitude, 3)
    detail: dict[str, object] = {
        "significance": round(match.significance, 1),
        "relative_magnitude": relative_magnitude,
        "channels": channels,
    }
    is_close = match.correlation >= INHERITING_CORRELATION
    if is_close and template.label:
        detail["label"] = template.label
    if template.origin_ns and abs(match.time_ns - (template.time_ns or 0)) <= _OWN_EVENT_NS:
        detail["own_origin"] = to_datetime(template.origin_ns).isoformat()
    return Detection(
        DetectionKind.TEMPLATE,
        as_stored(match.time_ns),
        (is_close and template.given_class) or template.automatic_class,
        stations=match.station_count,
        template_id=match.template_id,
        correlation=round(match.correlation, 5),
        magnitude=magnitude,
        detail=detail,
        provenance_id=provenance_id,
        family_id=template.source.family_id,
    )
