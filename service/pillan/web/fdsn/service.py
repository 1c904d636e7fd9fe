"""What each service has beside its query: a usage page, a version and a WADL file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse

from pillan.formats.markup import DECLARATION, escaped, leaf, node
from pillan.web.fdsn.parameters import SHORT_NAMES, Query
from pillan.web.fdsn.replies import PREFIX, TEXT, VERSIONS, XML

_NAMESPACES = {
    "xmlns": "http://wadl.dev.java.net/2009/02",
    "xmlns:xs": "http://www.w3.org/2001/XMLSchema",
}
_XML_TYPES = {"number": "double", "integer": "int", "date-time": "dateTime"}
_SHORT_FOR = {name: short for short, name in SHORT_NAMES.items()}
_STRING = {"schema": {"type": "string"}}
_ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"description": "The cause, in plain text", "content": {TEXT: _STRING}}
    for status in ("4XX", "5XX")
}
_BULK_LINES = "lines of key=value, then lines of NET STA LOC CHA START END"
_BULK = {
    "required": True,
    "description": f"It has {_BULK_LINES}.",
    "content": {TEXT: _STRING | {"example": "* * * HHZ 2020-03-01T06:00:00 2020-03-01T06:01:00"}},
}


async def _body(request: Request) -> bytes:
    """Clients label it as a form, as text or not at all."""
    return await request.body()


BulkBody = Annotated[bytes, Depends(_body)]


@dataclass(frozen=True)
class FdsnService:
    name: str
    summary: str
    limits: str
    model: type[Query]
    media_types: tuple[str, ...]
    takes_bulk: bool = True
    lists: tuple[str, ...] = ()
    """Its further resources."""

    def router(self) -> APIRouter:
        router = APIRouter(
            prefix=f"{PREFIX}{self.name}/1",
            responses=_ERRORS,
            default_response_class=Response,
            generate_unique_id_function=lambda route: f"fdsn_{self.name}_{route.name}",
        )

        @router.get("/", responses=replies_with(TEXT))
        def usage() -> Response:
            """The service's parameters and limits."""
            return PlainTextResponse(self._usage())

        @router.get("/version", responses=replies_with(TEXT))
        def version() -> Response:
            """The version of the specification that it follows."""
            return PlainTextResponse(VERSIONS[self.name])

        @router.get("/application.wadl", responses=replies_with(XML))
        def wadl(request: Request) -> Response:
            """The service as clients discover it."""
            base = str(request.url.replace(query="")).removesuffix("application.wadl")
            return Response(self._wadl(base), media_type=XML)

        return router

    def query_route(self, *, bulk: bool = False) -> dict[str, Any]:
        """Return the arguments that describe `query` in OpenAPI."""
        described = [
            {"name": name, "in": "query", "description": about, "schema": schema}
            for name, about, schema in self._parameters
        ]
        return {
            "path": "/query",
            "responses": replies_with(*self.media_types) | {204: {"description": "No data"}},
            "openapi_extra": {"requestBody": _BULK} if bulk else {"parameters": described},
        }

    @cached_property
    def _parameters(self) -> list[tuple[str, str, dict[str, Any]]]:
        found = []
        for name, given in self.model.model_json_schema()["properties"].items():
            schema = {**given.get("anyOf", [{}])[0], **given}
            about = " ".join(schema["description"].split())
            left_out = ("anyOf", "title", "description", "const")
            schema = {k: v for k, v in schema.items() if k not in left_out and v is not None}
            found.append((name, about, schema))
        return found

    def _usage(self) -> str:
        resources = ", ".join(("query", *self.lists, "version", "application.wadl"))
        lines = [f"fdsnws-{self.name} {VERSIONS[self.name]}", "", self.summary, self.limits, ""]
        lines += [f"Resources: {resources}", "", "Parameters of query:"]
        for name, about, schema in self._parameters:
            names = ", ".join(filter(None, (name, _SHORT_FOR.get(name))))
            choices = f" One of {', '.join(schema['enum'])}." if "enum" in schema else ""
            default = f" Default: {escaped(schema['default'])}." if "default" in schema else ""
            lines.append(f"  {names:24}{about.replace('`', '')}{choices}{default}")
        if self.takes_bulk:
            lines += ["", f"A POST to query takes {_BULK_LINES}."]
        return "\n".join(lines) + "\n"

    def _wadl(self, base: str) -> str:
        parameters = (
            node(
                "param",
                leaf("doc", about.replace("`", "")),
                *(node("option", value=each) for each in schema.get("enum", ())),
                name=name,
                style="query",
                type=f"xs:{_xml_type(schema)}",
                default=schema.get("default"),
            )
            for name, about, schema in self._parameters
        )
        results = _responses(*self.media_types)
        methods = [node("method", node("request", *parameters), results, name="GET", id="query")]
        if self.takes_bulk:
            body = node("request", node("representation", mediaType=TEXT))
            methods.append(node("method", body, results, name="POST", id="bulk"))
        others = {**dict.fromkeys(self.lists, XML), "version": TEXT, "application.wadl": XML}
        resources = (
            node("resource", node("method", _responses(media_type), name="GET"), path=path)
            for path, media_type in others.items()
        )
        return DECLARATION + node(
            "application",
            leaf("doc", f"{self.summary} {self.limits}", title=f"fdsnws-{self.name}"),
            node("resources", node("resource", *methods, path="query"), *resources, base=base),
            **_NAMESPACES,
        )


def replies_with(*media_types: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {each: {} for each in media_types}}}


def _xml_type(schema: dict[str, Any]) -> str:
    kind: str = schema.get("format", schema["type"])
    return _XML_TYPES.get(kind, kind)


def _responses(*media_types: str) -> str:
    given = (node("representation", mediaType=each) for each in media_types)
    refused = node("representation", mediaType=TEXT)
    statuses = "204 400 401 404 413 429 500 503"
    return node("response", *given, status=200) + node("response", refused, status=statuses)
