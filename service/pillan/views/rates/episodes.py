"""The `episodes` listing: rates inside against outside episodes of inflation, and the periods."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.model.classes import EventClass
from pillan.model.cycle import Witness
from pillan.model.spans import clip
from pillan.model.time import DAY_NS, SECOND_NS, TimeText, format_time
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection, time_or_null
from pillan.science.rates.bins import Coverage
from pillan.science.rates.episodes import Contrast, contrast_counts, contrast_totals
from pillan.science.rates.magnitudes import above_completeness, moment_nm
from pillan.store.episodes import stored_episodes
from pillan.store.span_sets import ALWAYS
from pillan.views.rates.history import Counted, counting_source, history_of, in_bins_of
from pillan.views.rates.swarms import ClassRecord, SwarmFilter, class_records

Measure = Literal["swarms", "events", "moment_nm"]

ContrastRow = TypedDict(
    "ContrastRow",
    {
        "volcano": str,
        "class": EventClass,
        "source": Witness,
        "measure": Measure,
        "inside": float | None,
        "outside": float | None,
        "inside_days": float,
        "outside_days": float,
        "inside_per_year": float | None,
        "outside_per_year": float | None,
        "ratio": float | None,
        "ratio_low": float | None,
        "ratio_high": float | None,
        "significant": bool,
        "reason": str | None,
    },
)


class PeriodRow(TypedDict):
    id: int
    volcano: str
    start: TimeText
    end: TimeText | None
    label: str | None
    station: str | None
    displacement_mm: float | None
    error_mm: float | None


def period_rows(connection: Connection, selection: Selection) -> list[PeriodRow]:
    """Return the episodes that overlap the span."""
    return [
        {
            "id": episode_id,
            "volcano": volcano_id,
            "start": format_time(episode.start_ns),
            "end": time_or_null(episode.end_ns),
            "label": episode.label,
            "station": episode.station,
            "displacement_mm": episode.displacement_mm,
            "error_mm": episode.error_mm,
        }
        for volcano_id in selection.volcano_ids
        for episode_id, episode in stored_episodes(connection, volcano_id).items()
        if clip([episode.span(ALWAYS.end_ns)], selection.span)
    ]


def contrast_rows(
    connection: Connection, selection: Selection, wanted: SwarmFilter, source: Witness | None = None
) -> list[ContrastRow]:
    """Return three rows for each class, and none for a volcano with no episode."""
    rows: list[ContrastRow] = []
    for volcano in selection.volcanoes:
        periods = stored_episodes(connection, volcano.id).values()
        episodes = Coverage(each.span(ALWAYS.end_ns) for each in periods)
        history = history_of(connection, volcano, Counted(), with_weather=False)
        # Swarms are told by the times between events.
        witness, exposed = counting_source(in_bins_of(history, SECOND_NS), selection.span, source)
        if not (episodes and exposed):
            continue
        outside_days = (exposed - episodes).duration_ns / DAY_NS
        inside_days = exposed.duration_ns / DAY_NS - outside_days
        for event_class, record in class_records(connection, volcano, wanted, witness).items():
            rows += (
                {
                    "volcano": volcano.id,
                    "class": event_class,
                    "source": witness,
                    "measure": measure,
                    "inside": _total(found.inside, measure),
                    "outside": _total(found.outside, measure),
                    "inside_days": round(inside_days, 2),
                    "outside_days": round(outside_days, 2),
                    "inside_per_year": rounded(found.inside_per_year),
                    "outside_per_year": rounded(found.outside_per_year),
                    "ratio": rounded(found.ratio, 3),
                    "ratio_low": rounded(found.ratio_low, 3),
                    "ratio_high": rounded(found.ratio_high, 3),
                    "significant": found.significant,
                    "reason": _reason(found, measure) or doubt,
                }
                for measure, found, doubt in _contrasts(record, wanted, exposed, episodes)
            )
    return rows


def _contrasts(
    record: ClassRecord, wanted: SwarmFilter, exposed: Coverage, episodes: Coverage
) -> Iterator[tuple[Measure, Contrast, str | None]]:
    clusters = record.clusters(wanted)
    swarms_ns = np.array([each.start_ns for each in clusters if each.kind == "swarm"], np.int64)
    yield "swarms", contrast_counts(swarms_ns, exposed, episodes), record.doubt(clusters)
    kept = above_completeness(record.magnitudes, wanted.min_magnitude)
    times_ns, moments_nm = record.times_ns[kept], moment_nm(record.magnitudes[kept])
    yield "events", contrast_totals(times_ns, exposed, episodes), None
    yield "moment_nm", contrast_totals(times_ns, exposed, episodes, moments_nm), None


def _total(amount: float, measure: Measure) -> float | None:
    return rounded(amount) if measure == "moment_nm" else round(amount)


def _reason(found: Contrast, measure: Measure) -> str | None:
    if found.inside_per_year is None or found.outside_per_year is None:
        side = "inside" if found.inside_per_year is None else "outside"
        return f"nothing was recorded {side} the episodes"
    things = "magnitudes" if measure == "moment_nm" else measure
    if not found.outside:
        return f"no {things}" + " outside the episodes" * bool(found.inside)
    if found.ratio_low is None:
        return f"an interval needs five fortnights with {things} on each side"
    return None
