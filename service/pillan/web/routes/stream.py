"""Server-sent events."""

from typing import Annotated

from fastapi import Header, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from typing_extensions import TypedDict

from pillan.alerts.queries import ListedAlert
from pillan.views.events.edits import EditRow
from pillan.views.overview.changes import ChangedEvent, ChangedFamily, DataTime, OfVolcano
from pillan.web.broadcast import MAX_STREAMS, Broadcast
from pillan.web.parameters import TheProject, strict_router
from pillan.web.tokens import holder_of

router = strict_router("stream")

# The second keeps nginx from holding messages back.
_HEADERS = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}


class Heartbeat(TypedDict):
    time: str


class StreamMessages(TypedDict, total=False):
    """The `data` of a message, by its `event` name."""

    event: ChangedEvent
    family: ChangedFamily
    alert: ListedAlert
    edit: EditRow
    data_time: DataTime
    history: OfVolcano
    reset: OfVolcano
    heartbeat: Heartbeat


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/stream", response_class=_EventStream, responses={200: {"model": StreamMessages}})
async def stream(
    request: Request,
    project: TheProject,
    volcano: Annotated[str | None, Query(description="One volcano's id; all by default.")] = None,
    after: Annotated[str, Query(description="A message's id, if the header has none.")] = "",
    last_event_id: Annotated[str, Header(description="The id to go on from.")] = "",
) -> _EventStream:
    """New and changed rows as they are stored. On `reset`, read the listings again."""
    broadcast: Broadcast = request.app.state.broadcast
    volcano_ids = [each.id for each in project.select(volcano)]
    if broadcast.clients >= MAX_STREAMS:
        detail = f"{MAX_STREAMS} streams are open, which is the limit"
        raise HTTPException(429, detail, {"Retry-After": "10"})

    async def is_allowed() -> bool:
        return not project.settings.web.read_needs_token or bool(await holder_of(request))

    messages = broadcast.follow(volcano_ids, last_event_id or after, is_allowed)
    return _EventStream(messages, headers=_HEADERS)
