"""The `clusters` listing: groups in which every pair of events is alike."""

from typing_extensions import TypedDict

from pillan.jobs.families.closed_clusters import closed_clusters
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import TimeText, format_time
from pillan.pipeline.workspace import Workspace


class ClusterRow(TypedDict):
    cluster: int
    size: int
    first: TimeText
    last: TimeText
    least_correlation: float
    mean_correlation: float
    events: list[int]


def cluster_rows(workspace: Workspace, span: Span, reporter: Reporter) -> list[ClusterRow]:
    found = closed_clusters(workspace, span, reporter)
    return [
        {
            "cluster": number,
            "size": len(members),
            "first": format_time(members[0].time_ns),
            "last": format_time(members[-1].time_ns),
            "least_correlation": round(least, 3),
            "mean_correlation": round(mean, 3),
            "events": [each.event_id for each in members],
        }
        for number, (members, least, mean) in enumerate(found, 1)
    ]
