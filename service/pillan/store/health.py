"""Channels' faults, and the operators' mutes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from pillan.model.health import Fault
from pillan.model.spans import Span, clip, merge
from pillan.settings.monitoring import names
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables.amplitudes import channel_faults, mutes

Faults = dict[tuple[str, Fault], list[Span]]
"""By channel and fault."""

_FAULTS = select(*channel_faults.c["channel", "fault", "start_time", "end_time"]).where(
    channel_faults.c.volcano == bindparam("volcano_id"),
    channel_faults.c.end_time > bindparam("start_ns"),
    channel_faults.c.start_time < bindparam("end_ns"),
)
_MUTES = select(*mutes.c["target", "start_time", "end_time"]).where(
    mutes.c.volcano == bindparam("volcano_id")
)


class Mute(NamedTuple):
    target: str
    span: Span


def read_faults(connection: Connection, volcano_id: str, span: Span) -> Faults:
    found: Faults = defaultdict(list)
    rows = connection.execute(_FAULTS, {"volcano_id": volcano_id, **span._asdict()})
    for channel, fault, *times_ns in rows:
        found[channel, Fault(fault)].append(Span(*times_ns))
    return {key: clip(merge(spans), span) for key, spans in found.items()}


def replace_faults(
    connection: Connection,
    volcano_id: str,
    span: Span,
    faults: Mapping[tuple[str, Fault], Sequence[Span]],
) -> None:
    if read_faults(connection, volcano_id, span):
        SpanSet(connection, channel_faults, volcano=volcano_id).remove(span)
    for (channel, fault), spans in faults.items():
        key = {"volcano": volcano_id, "channel": channel, "fault": fault}
        SpanSet(connection, channel_faults, **key).add(spans)


def read_mutes(connection: Connection, volcano_id: str) -> list[Mute]:
    rows = connection.execute(_MUTES, {"volcano_id": volcano_id})
    return [
        Mute(target, Span(start_ns, ALWAYS.end_ns if end_ns is None else end_ns))
        for target, start_ns, end_ns in rows
    ]


def muted_spans(known: Sequence[Mute], channel: str) -> list[Span]:
    return merge(each.span for each in known if names(each.target, channel))
