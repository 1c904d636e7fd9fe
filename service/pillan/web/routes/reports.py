"""The bulletins that have been written. None is made on request, since that takes seconds."""

from functools import partial
from typing import Annotated

from fastapi import Path, Response

from pillan.bulletin.html import POLICY
from pillan.bulletin.storage import ReportRow, read_report, report_page
from pillan.model.bulletin import FileFormat
from pillan.web.listings import Pager, PageReply
from pillan.web.parameters import Selected, TheProject, strict_router

router = strict_router("bulletins")

_MEDIA_TYPES = {FileFormat.HTML: "text/html", FileFormat.PDF: "application/pdf"}


@router.get("/reports")
def reports(project: TheProject, selection: Selected, pager: Pager) -> PageReply[ReportRow]:
    """The bulletins whose periods overlap the span, in the order of those periods' ends."""
    return pager(ReportRow, partial(report_page, project, selection))


@router.get(
    "/reports/{name}",
    response_class=Response,
    responses={200: {"content": {each: {} for each in _MEDIA_TYPES.values()}}},
)
def report(
    project: TheProject, name: Annotated[str, Path(description="As the listing gives it.")]
) -> Response:
    """One bulletin's file."""
    issue, content = read_report(project, name)
    headers = {
        "Content-Disposition": f'inline; filename="{issue.name}"',
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "private, no-cache",
    }
    if issue.file_format is FileFormat.HTML:
        # Whatever has been put in the folder gets no script and no share of this origin.
        headers["Content-Security-Policy"] = f"sandbox; {POLICY}"
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[issue.file_format])
