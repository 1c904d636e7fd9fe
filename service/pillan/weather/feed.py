"""Fetching a volcano's weather from Open-Meteo: the years that are missing, then the last days."""

import threading
import time
from collections.abc import Callable
from typing import Any

import structlog
from sqlalchemy import Connection, func, select

from pillan.formats.weather.answer import HOURLY_VARIABLES
from pillan.formats.weather.open_meteo import ARCHIVE_DELAY_NS, OpenMeteo, RateLimitError
from pillan.model.errors import SettingsError
from pillan.model.spans import Span, clip, subtract
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, floor_to, format_time
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables import exposure
from pillan.store.tables.history import weather_fetched
from pillan.store.tally import Tally
from pillan.weather.storage import store_weather

# Until ERA5 has surely come, an hour may hold another model's value, and is fetched again.
_UNSETTLED_NS = 2 * ARCHIVE_DELAY_NS
# The rate follows the weather with a lag.
_LEAD_NS = 14 * DAY_NS
_RETRY_S = 300.0
_TIMEOUT_S = 20.0
_TRIAL_TIMEOUT_S = 4.0

_log = structlog.get_logger(__name__)


class _StoppedError(Exception):
    """Unwinds a fetch. The batches that it has stored stand."""


def try_weather(volcano: Volcano) -> tuple[str, str | None]:
    """Ask both addresses for a few days and store nothing. Say what came, and what is missing."""
    client = _client(volcano, timeout_s=_TRIAL_TIMEOUT_S, sleep=lambda _: None)
    hours = [each for batch in client.fetch(time.time_ns() - _UNSETTLED_NS) for each in batch]
    if not hours:
        raise SettingsError(f"Open-Meteo answers, but has no weather for {client.station}.")
    came = f"Open-Meteo has {client.station} up to {format_time(hours[-1].end_ns)[:16]}Z."
    return came, _lack_of(client)


class WeatherFeed:
    """Keep it between fetches: it remembers the calls made and when the next is due."""

    def __init__(
        self,
        volcano: Volcano,
        database: Database,
        stop: threading.Event | None = None,
        clock_s: Callable[[], float] = time.time,
        sleep: Callable[[float], object] | None = None,
    ) -> None:
        self._volcano, self._database, self._clock_s = volcano, database, clock_s
        self._stop = stop or threading.Event()
        self._sleep = sleep or self._wait
        self._client: OpenMeteo | None = None
        self._fetched_s = self._due_s = 0.0
        self.lack: str | None = None
        """What the last fetch could not get although it ended well, and why."""

    def poll(self) -> None:
        """Fetch if it is time. After a failure, which is raised, the next try comes sooner."""
        # A time before the last fetch means that the clock has been set back.
        if self._fetched_s <= self._clock_s() < self._due_s:
            return
        wait_s = _RETRY_S
        try:
            told, tally = self.lack, self.fetch()
            if self.lack and self.lack != told:
                _log.warning(self.lack, volcano=self._volcano.id)
            wait_s = 60 * self._volcano.settings.weather.every_min
            if tally.changed:
                _log.info("fetched weather", volcano=self._volcano.id, hours=str(tally))
        except RateLimitError as error:
            wait_s = error.wait_s
            raise
        except _StoppedError:
            pass
        finally:
            self._fetched_s = self._clock_s()
            self._due_s = self._fetched_s + wait_s

    def fetch(self, window: Span = ALWAYS) -> Tally:
        """Store the past hours of `window` that are missing or may yet change."""
        self._client = client = self._client or _client(
            self._volcano, timeout_s=_TIMEOUT_S, clock_s=self._clock_s, sleep=self._sleep
        )
        now_ns, total = int(self._clock_s()) * SECOND_NS, Tally()
        settled_ns = floor_to(now_ns - _UNSETTLED_NS, DAY_NS)
        # Hours that were fetched with fewer variables count as missing.
        asked = " ".join([client.station, *HOURLY_VARIABLES])
        key = {"volcano": self._volcano.id, "station": asked}
        with self._database.read() as connection:
            wanted = clip([self._wanted(connection, now_ns)], window)
            missing = subtract(wanted, SpanSet(connection, weather_fetched, **key).within())
        lack = None
        # The present comes first, since the rules need it and the past can wait.
        for span in (each for each in reversed(missing) if each.duration_ns >= HOUR_NS):
            for batch in client.fetch(*span):
                with self._database.write(self._volcano.id) as connection:
                    total += store_weather(connection, self._volcano.id, batch)
                    if client.archive_failure is None:  # else ERA5 has yet to replace these hours
                        done = Span(span.start_ns, min(batch[-1].end_ns, settled_ns))
                        SpanSet(connection, weather_fetched, **key).add([done])
                self._wait(0)
            lack = lack or _lack_of(client)
        self.lack = lack
        return total

    def _wanted(self, connection: Connection, now_ns: int) -> Span:
        query = select(func.min(exposure.c.start_time)).where(
            exposure.c.volcano == self._volcano.id
        )
        first_ns = min(connection.scalar(query) or now_ns, now_ns) - _LEAD_NS
        reach_ns = round(365.25 * self._volcano.settings.weather.backfill_years) * DAY_NS
        return Span(floor_to(max(first_ns, now_ns - reach_ns - DAY_NS), DAY_NS), now_ns)

    def _wait(self, seconds: float) -> None:
        if self._stop.wait(seconds):
            raise _StoppedError


def _lack_of(client: OpenMeteo) -> str | None:
    if client.archive_failure is None:
        return None
    return (
        f"Weather from over 91 days ago cannot be fetched: {client.archive_failure} "
        "Open-Meteo's archive needs its Professional plan; `pillan import weather` takes files."
    )


def _client(volcano: Volcano, **how: Any) -> OpenMeteo:
    own = volcano.settings.weather
    position = own.position or volcano.settings.summit
    if position is None or own.archive_url is None or own.forecast_url is None:
        raise SettingsError(
            f"The weather of {volcano.settings.name} needs a place: "
            "set its summit, or weather.position."
        )
    return OpenMeteo(
        archive_url=own.archive_url.get_secret_value(),
        forecast_url=own.forecast_url.get_secret_value(),
        latitude=position[0],
        longitude=position[1],
        elevation_m=own.elevation_m,
        api_key=own.api_key.get_secret_value() if own.api_key else None,
        **how,
    )
