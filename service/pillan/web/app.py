"""The HTTP application."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from pillan.alerts.facts.causes import StorageFault
from pillan.model.version import __version__
from pillan.settings.project import Project
from pillan.settings.service import WebSettings
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.web import fdsn, problems
from pillan.web.analysis_cache import AnalysisCache
from pillan.web.broadcast import Broadcast
from pillan.web.description import Description
from pillan.web.guard import Guard
from pillan.web.reply_cache import ReplyCache
from pillan.web.routes import (
    alerts,
    amplitudes,
    charts,
    dvv,
    edits,
    health,
    listings,
    magnitudes,
    maps,
    rates,
    reports,
    review,
    session,
    sources,
    stream,
    waveforms,
)

_API = (
    *(listings, amplitudes, rates, magnitudes, maps, charts, waveforms, dvv, alerts),
    *(edits, review, session, stream, sources, reports),
)
_STATIC = Path(__file__).parent / "static"
# The pages load nothing from elsewhere and run no inline script, so injected markup is inert.
_PAGE_HEADERS = {"Content-Security-Policy": "default-src 'self'; img-src 'self' data:"}
# A browser asks whether its copy still holds, or an upgrade would leave it a mix of two versions.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def create_app(
    project: Project,
    database: Database,
    storage_faults: Callable[[], Sequence[StorageFault]] = tuple,
) -> FastAPI:
    app = FastAPI(
        title="pillan",
        version=__version__,
        summary="Earthquakes, families and station state at the observatory's volcanoes.",
        docs_url=None,
        redoc_url=None,
    )
    app.state.project, app.state.database = project, database
    app.state.archive = Archive(project.settings.archive.path)
    app.state.storage_faults, app.state.database_probe = storage_faults, health.probe_of(database)
    app.state.broadcast = Broadcast(database, [each.id for each in project.volcanoes])
    app.state.answers, app.state.replies = AnalysisCache(), ReplyCache()
    problems.install(app)
    _add_middleware(app, project.settings.web)
    app.include_router(health.router)
    for group in _API:
        app.include_router(group.router, prefix="/api/v1", responses=problems.RESPONSES)
    app.include_router(fdsn.router)
    app.mount("/static", _Files(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    def dashboard() -> FileResponse:
        return FileResponse(_STATIC / "index.html", headers=_PAGE_HEADERS | _REVALIDATE)

    # FastAPI's own page fetches its scripts from the internet, which many duty rooms lack.
    @app.get("/docs", include_in_schema=False)
    def api_reference() -> FileResponse:
        return FileResponse(_STATIC / "docs.html", headers=_PAGE_HEADERS | _REVALIDATE)

    return app


def _add_middleware(app: FastAPI, settings: WebSettings) -> None:
    """What holds for every route. A request meets the last one first."""
    description = Description(app, settings.read_needs_token)
    app.openapi = description.openapi  # type: ignore[method-assign]
    app.add_middleware(Guard, settings=settings)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "PATCH", "DELETE"],
            allow_headers=["Authorization", "Last-Event-ID"],
            expose_headers=["Link", "Retry-After"],
        )
