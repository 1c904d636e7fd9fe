"""A client for Open-Meteo's archive and forecast APIs, which returns past hours only."""

import json
import logging
import re
import time
from collections.abc import Callable, Iterator, Mapping
from email.utils import parsedate_to_datetime

import httpx

from pillan.formats.http_headers import retry_after_s
from pillan.formats.weather.answer import HOURLY_VARIABLES, parse_answer, place_name
from pillan.formats.weather.budget import FREE_TIER, CallBudget
from pillan.model.errors import InputError, PillanError, SettingsError, UnavailableError
from pillan.model.time import DAY_NS, SECOND_NS, floor_to, from_datetime, parse_time, to_datetime
from pillan.model.weather import WeatherRecord

ARCHIVE_DELAY_NS = 5 * DAY_NS
"""About how late ERA5 is. Later hours come from the forecast models until it catches up."""

_ARCHIVE_START_NS = parse_time("1940-01-01")
_FORECAST_PAST_NS = 91 * DAY_NS
_BATCH_NS = 364 * DAY_NS
_DAYS_PER_CALL = 14
_ATTEMPTS = 4
_LONGEST_WAIT_S = 90.0
_MAX_ANSWER_BYTES = 10_000_000
_LIMIT_WINDOWS_S = {"minutely": 60, "hourly": 3600, "daily": 86_400}
_KEY_IN_URL = re.compile(r"(apikey=)[^&\s\"]+")


class RateLimitError(UnavailableError):
    """No call may be made for a while. The client remembers, so an early try costs nothing."""

    def __init__(self, wait_s: float) -> None:
        super().__init__(f"Open-Meteo's limit on calls is reached, for {wait_s / 60:.0f} minutes.")
        self.wait_s = wait_s


class _ForbiddenError(SettingsError):
    """The key's plan does not include this service."""


def _hide_key(record: logging.LogRecord) -> bool:
    """httpx logs each URL, and the key is part of it."""
    record.msg, record.args = _KEY_IN_URL.sub(r"\1***", record.getMessage()), None
    return True


class OpenMeteo:
    """Hourly weather at one place. Keep the client between fetches: it counts its calls.

    The two URLs are whole, ending in `/v1/archive` and `/v1/forecast`. `sleep` may raise to stop
    a fetch that is waiting.
    """

    def __init__(
        self,
        *,
        archive_url: str,
        forecast_url: str,
        latitude: float,
        longitude: float,
        elevation_m: float | None = None,
        station: str | None = None,
        api_key: str | None = None,
        limits: Mapping[float, float] = FREE_TIER,
        timeout_s: float = 30.0,
        clock_s: Callable[[], float] = time.time,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        self.station = station or place_name(latitude, longitude)
        self._archive_url, self._forecast_url = _checked(archive_url), _checked(forecast_url)
        self._query = {
            "latitude": str(latitude),
            "longitude": str(longitude),
            "hourly": ",".join(HOURLY_VARIABLES),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
        }
        if elevation_m is not None:
            self._query["elevation"] = str(elevation_m)
        if api_key:
            self._query["apikey"] = api_key
            logging.getLogger("httpx").addFilter(_hide_key)
        self.archive_failure: PillanError | None = None
        """Why the last fetch had to do without the archive, if it had."""
        self._budget = CallBudget(limits)
        self._timeout_s, self._clock_s, self._sleep = timeout_s, clock_s, sleep

    def fetch(self, start_ns: int, end_ns: int | None = None) -> Iterator[list[WeatherRecord]]:
        """Yield the hours that end from `start_ns` to `end_ns` or now, oldest first.

        Each batch holds up to a year. Store it before asking for the next, so that an error loses
        nothing and the next fetch can carry on from there. Without the archive, the last 91 days
        still come from the forecast models. Its outage is raised after them; its refusal is not.
        """
        now_ns = int(self._clock_s()) * SECOND_NS
        next_ns = max(start_ns, _ARCHIVE_START_NS)
        end_ns = now_ns if end_ns is None else min(end_ns, now_ns)
        archived_ns = min(end_ns, floor_to(now_ns - ARCHIVE_DELAY_NS, DAY_NS) - 1)
        self.archive_failure = None
        with httpx.Client(timeout=self._timeout_s) as client:
            try:
                for batch in self._archived(client, next_ns, archived_ns):
                    next_ns = batch[-1].time_ns + 1
                    yield batch
            except RateLimitError:
                raise
            except (_ForbiddenError, UnavailableError) as error:
                self.archive_failure = error
            # From the archive's last value, not its last day: it may be later than usual.
            next_ns = max(next_ns, now_ns - _FORECAST_PAST_NS)
            if next_ns <= end_ns and (
                batch := self._hours(client, self._forecast_url, next_ns, end_ns)
            ):
                yield batch
        if isinstance(self.archive_failure, UnavailableError):
            raise self.archive_failure

    def _archived(
        self, client: httpx.Client, first_ns: int, end_ns: int
    ) -> Iterator[list[WeatherRecord]]:
        while first_ns <= end_ns:
            last_ns = min(floor_to(first_ns, DAY_NS) + _BATCH_NS - 1, end_ns)
            if batch := self._hours(client, self._archive_url, first_ns, last_ns, models="era5"):
                yield batch
            first_ns = last_ns + 1

    def _hours(
        self, client: httpx.Client, url: httpx.URL, first_ns: int, last_ns: int, **extra: str
    ) -> list[WeatherRecord]:
        first, last = to_datetime(first_ns).date(), to_datetime(last_ns).date()
        query = self._query | extra | {"start_date": str(first), "end_date": str(last)}
        calls = max(1.0, ((last - first).days + 1) / _DAYS_PER_CALL)
        body, server_ns = self._get(client, url.copy_merge_params(query), calls)
        try:
            records = parse_answer(body, self.station)
        except InputError as error:
            raise UnavailableError(f"The answer of {url.host} is of no use: {error}.") from None
        # If this machine's clock runs ahead, the server's still tells the past from a forecast.
        last_ns = min(last_ns, server_ns or last_ns)
        return [record for record in records if first_ns <= record.end_ns <= last_ns]

    def _get(self, client: httpx.Client, url: httpx.URL, calls: float) -> tuple[bytes, int | None]:
        """Return an answer and the server's time, retrying what may pass."""
        for attempt in range(_ATTEMPTS):
            wait_s = self._budget.wait_s(calls, self._clock_s())
            if wait_s > _LONGEST_WAIT_S:
                raise RateLimitError(wait_s)
            if wait_s := max(wait_s, 2.0**attempt if attempt else 0):
                self._sleep(wait_s)
            self._budget.spend(calls, self._clock_s())
            try:
                response, body = self._download(client, url)
            except httpx.HTTPError as error:
                cause = type(error).__name__  # its text may hold the URL, and so the key
                continue
            if response.status_code == httpx.codes.OK:
                return body, _date_ns(response.headers.get("date", ""))
            reason = self._reason(body)
            cause = f"status {response.status_code}" + (f", {reason!r}" if reason else "")
            if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
                self._budget.bar(self._clock_s() + self._barred_s(response, reason))
            elif response.is_redirect and "apikey" in self._query:
                raise SettingsError(
                    f"{url.host} redirects a request with a key: use the address of your plan, "
                    "whose host begins with customer-."
                )
            elif not response.is_server_error and response.status_code != 408:
                is_forbidden = response.status_code == httpx.codes.FORBIDDEN
                kind = _ForbiddenError if is_forbidden else SettingsError
                raise kind(f"{url.host} refused the request for weather ({cause}).")
        raise UnavailableError(f"{url.host} gave no weather in {_ATTEMPTS} tries ({cause}).")

    def _download(self, client: httpx.Client, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        deadline_s = time.monotonic() + 4 * self._timeout_s
        body = bytearray()
        with client.stream("GET", url) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > _MAX_ANSWER_BYTES:
                    raise UnavailableError(f"The answer of {url.host} is too long to be weather.")
                if time.monotonic() > deadline_s:
                    raise httpx.ReadTimeout("the answer trickles")
        return response, bytes(body)

    def _reason(self, body: bytes) -> str:
        try:
            reason = str(json.loads(body)["reason"])
        except (ValueError, KeyError, TypeError, RecursionError):
            return ""
        key = self._query.get("apikey")
        return (reason.replace(key, "***") if key else reason)[:200]

    def _barred_s(self, response: httpx.Response, reason: str) -> float:
        """The reason names the limit. The hourly and daily counts restart on the clock."""
        if 0 < (asked_s := retry_after_s(response.headers)) <= max(_LIMIT_WINDOWS_S.values()):
            return asked_s
        window_s = next((s for word, s in _LIMIT_WINDOWS_S.items() if word in reason.lower()), 60)
        return window_s if window_s == 60 else window_s - self._clock_s() % window_s


def _checked(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in {"http", "https"} or not url.host:
        raise SettingsError("An Open-Meteo URL must begin with https:// or http:// and a host.")
    return url


def _date_ns(header: str) -> int | None:
    try:
        return from_datetime(parsedate_to_datetime(header))
    except ValueError:
        return None
