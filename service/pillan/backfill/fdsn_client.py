"""Requests to a data centre: one at a time, with pauses, and tried again where that may help."""

import random
import re
import time
from collections.abc import Callable
from typing import IO

import httpx

from pillan.formats.http_headers import retry_after_s
from pillan.model.errors import InputError, TooLargeError, UnavailableError
from pillan.model.time import to_ns
from pillan.model.version import __version__
from pillan.model.wording import counted, duration
from pillan.settings.backfill import BackfillSettings

MAX_ANSWER_BYTES = 2**29
ATTEMPTS = 6
LONGEST_WAIT_S = 900.0

_FIRST_WAIT_S = 2.0
_SILENCES_PER_ANSWER = 10
_SERVICE_PATH = re.compile(r"/fdsnws(/.*)?$")
_PASSING = {408, 425, 429, 500, 502, 503, 504}


class BusyError(UnavailableError):
    """It gave no answer. `wait_s` is how long it asked to be left alone."""

    def __init__(self, message: str, wait_s: float) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class NoServiceError(InputError):
    """The address has no such service."""


class ForbiddenError(InputError):
    """It will not give some of what was asked for."""


class FdsnClient:
    """`wait` is given the seconds to wait and, unless it is the usual pause, the reason."""

    def __init__(
        self,
        address: str,
        token: str | None,
        settings: BackfillSettings,
        wait: Callable[[float, str | None], None],
        attempts: int = ATTEMPTS,
    ) -> None:
        url = _checked(address)
        self.name = base_of(address)
        self._auth = httpx.DigestAuth(url.username, url.password) if url.username else None
        self._headers = {"User-Agent": f"pillan/{__version__}", "Content-Type": "text/plain"}
        if token:
            if not (token.isascii() and token.isprintable()):
                raise InputError("backfill.token holds a character that no token has.")
            self._headers["Authorization"] = f"Bearer {token}"
        self._settings, self._wait, self._attempts = settings, wait, attempts
        self._tls = httpx.create_ssl_context()
        self._answered_s = -settings.pause_s

    def post(self, service: str, lines: list[str], file: IO[bytes]) -> bool:
        """Write the answer to a bulk request over `file`. Returns False for 204, no data."""
        method = "queryauth" if self._auth and service == "dataselect" else "query"
        url, wait_s = f"{self.name}/fdsnws/{service}/1/{method}", 0.0
        for attempt in range(1, self._attempts + 1):
            if (pause_s := self._answered_s + self._settings.pause_s - time.monotonic()) > 0:
                self._wait(pause_s, None)
            try:
                reply = self._download(url, "\n".join(lines) + "\n", file)
            except httpx.HTTPError as error:
                cause, wait_s = _cause(error), 0.0
            else:
                if reply.status_code not in _PASSING:
                    return self._has_data(reply, service, file)
                cause, wait_s = f"it answered {reply.status_code}", retry_after_s(reply.headers)
            finally:
                self._answered_s = time.monotonic()
            if wait_s > LONGEST_WAIT_S:
                long = duration(to_ns(wait_s))
                raise BusyError(f"{self.name} asks to be left alone for {long}.", wait_s)
            if attempt < self._attempts:
                backing_off_s = _FIRST_WAIT_S * 2 ** (attempt - 1) * random.uniform(1, 1.5)
                self._wait(max(wait_s, backing_off_s), f"{self.name}: {cause}")
        tries = counted(self._attempts, "try", "tries")
        raise BusyError(f"{self.name} gave no answer in {tries}: {cause}.", wait_s)

    def _download(self, url: str, body: str, file: IO[bytes]) -> httpx.Response:
        file.seek(0)
        file.truncate()
        timeout_s = self._settings.timeout_s
        deadline_s = time.monotonic() + _SILENCES_PER_ANSWER * timeout_s
        with (
            httpx.Client(auth=self._auth, timeout=timeout_s, verify=self._tls) as client,
            client.stream("POST", url, content=body, headers=self._headers) as reply,
        ):
            for chunk in reply.iter_bytes():
                file.write(chunk)
                if file.tell() > MAX_ANSWER_BYTES:
                    raise TooLargeError(f"{self.name} sends over {MAX_ANSWER_BYTES >> 20} MiB.")
                if time.monotonic() > deadline_s:
                    raise httpx.ReadTimeout("the answer trickles")
        file.flush()
        return reply

    def _has_data(self, reply: httpx.Response, service: str, file: IO[bytes]) -> bool:
        status = reply.status_code
        if reply.is_success:
            return status != 204
        if status in (404, 405, 501):
            raise NoServiceError(f"{self.name} has no FDSN {service} service ({status}).")
        # Following would turn the POST into a GET for everything, or hand the token on.
        if reply.has_redirect_location:
            moved = base_of(str(reply.url.join(reply.headers["location"])))
            raise InputError(f"{self.name} has moved: use {moved}, if you trust it.")
        if status == 401:
            has_key = self._auth or "Authorization" in self._headers
            raise InputError(
                f"{self.name} refuses the token or password."
                if has_key
                else f"{self.name} needs a token or password: set backfill.token or backfill.url."
            )
        file.seek(0)
        # The specification's errors have a heading, and then the cause.
        said = [*filter(None, map(str.strip, file.read(2000).decode(errors="replace").split("\n")))]
        is_plain = len(said) > 1 and said[0].startswith("Error")
        reason = f": {said[1][:200].rstrip('.')}" if is_plain else ""
        kinds = {403: ForbiddenError, 413: TooLargeError, 414: TooLargeError}
        raise kinds.get(status, InputError)(f"{self.name} refuses a request with {status}{reason}.")


def base_of(address: str) -> str:
    """Return what stands before /fdsnws, without a user or password."""
    url = _checked(address)
    path = _SERVICE_PATH.sub("", url.path).rstrip("/")
    return f"{url.scheme}://{url.netloc.decode()}{path}"


def _checked(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 1) > 65535:
        raise InputError("A data centre's address is written as https://data.example.org.")
    return url


def _cause(error: httpx.HTTPError) -> str:
    if isinstance(error, httpx.TimeoutException):
        return "it took too long"
    if isinstance(error, httpx.ConnectError):
        return f"it cannot be reached ({str(error).rpartition('] ')[2].lower()})"
    return "the connection broke"
