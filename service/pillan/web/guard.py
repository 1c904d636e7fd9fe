"""What every request passes before its route: the rate limit, the token and the body's size."""

import math
import time

from cachetools import LRUCache
from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pillan.model.errors import UnavailableError
from pillan.settings.service import WebSettings
from pillan.web.fdsn.replies import PREFIX, VERSIONS
from pillan.web.problems import UNAVAILABLE, error_reply
from pillan.web.tokens import holder_of, refusal

MAX_BODY_BYTES = 2**20
SESSION = "/api/v1/session"
PROBES = ("/healthz", "/readyz")
_FDSN_DISCOVERY = [
    f"{PREFIX}{name}/1/{each}" for name in VERSIONS for each in ("", "version", "application.wadl")
]
OPEN = (*PROBES, SESSION, "/", "/docs", "/openapi.json", *_FDSN_DISCOVERY)
"""These, and the static files, hold no results. A page must load before it can ask for a token."""

_MAX_ADDRESSES = 10_000


class RateLimit:
    """A bucket for each address, which holds a minute's requests and fills evenly."""

    def __init__(self, per_minute: int) -> None:
        self._size, self._per_s = per_minute, per_minute / 60
        self._buckets = LRUCache[str, tuple[float, float]](_MAX_ADDRESSES)

    def wait_s(self, address: str, now_s: float) -> float:
        """Take one request from the bucket, or say how long it is until there is one."""
        left, then_s = self._buckets.get(address, (self._size, now_s))
        left = min(self._size, left + (now_s - then_s) * self._per_s)
        self._buckets[address] = left - (left >= 1), now_s
        return max(0, 1 - left) / self._per_s


class Guard:
    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        self._app, self._settings = app, settings
        self._limit = RateLimit(settings.requests_per_minute)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and not scope["path"].startswith("/static/"):
            request = Request(scope)
            try:
                self._check_rate(request)
                await self._check_token(request)
                receive = await _with_whole_body(request, receive)
            except HTTPException as error:
                answer = error_reply(request, error.status_code, f"{error.detail}.", error.headers)
            except UnavailableError:
                answer = error_reply(request, 503, UNAVAILABLE)
        await answer(scope, receive, send)

    def _check_rate(self, request: Request) -> None:
        address = request.client.host if request.client else ""
        is_counted = request.scope["path"] not in PROBES
        if is_counted and (wait_s := self._limit.wait_s(address, time.monotonic())):
            detail = f"The limit is {self._settings.requests_per_minute:,} requests a minute"
            raise HTTPException(429, detail, {"Retry-After": str(math.ceil(wait_s))})

    async def _check_token(self, request: Request) -> None:
        path, method = request.scope["path"], request.method
        # FDSN's bulk requests are POSTs that only read.
        writes = method not in ("GET", "HEAD", "OPTIONS") and not path.startswith(PREFIX)
        if writes or (self._settings.read_needs_token and path not in OPEN):
            # A cookie never writes, so another site's page cannot make a browser write.
            takes_cookie = not writes or (path, method) == (SESSION, "DELETE")
            if not await holder_of(request, takes_cookie=takes_cookie):
                raise refusal("authorization" in request.headers)


async def _with_whole_body(request: Request, receive: Receive) -> Receive:
    """Read the body, which may come in chunks with no length, and give it to the route again."""
    if not {"content-length", "transfer-encoding"} & set(request.headers):
        return receive
    too_large = HTTPException(413, f"A request's body may have {MAX_BODY_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    while (message := await receive())["type"] == "http.request":
        body += message.get("body", b"")
        if len(body) > MAX_BODY_BYTES:
            raise too_large
        if not message.get("more_body"):
            message = {"type": "http.request", "body": bytes(body)}
            break
    waiting = [message]

    async def again() -> Message:
        return waiting.pop() if waiting else await receive()

    return again
