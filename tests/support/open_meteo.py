"""A loopback server that answers as Open-Meteo does, with simulated weather."""

import json
import math
import threading
from collections import deque
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from pillan.model.spans import Span

UNITS = {"temperature_2m": "°C", "precipitation": "mm", "wind_speed_10m": "km/h"}
UNITS["snowfall"] = "cm"
LIMITS = {
    "minutely": "Minutely API request limit exceeded. Please try again in one minute.",
    "hourly": "Hourly API request limit exceeded. Please try again in the next hour.",
    "daily": "Daily API request limit exceeded. Please try again tomorrow.",
}


def temperature_c(time_s):
    return round(8 + 6 * math.sin(2 * math.pi * time_s / 86_400), 1)


def precipitation_mm(time_s):
    return 1.5 if time_s % (50 * 3600) == 0 else 0.0


def snowfall_cm(time_s):
    return 0.7 * precipitation_mm(time_s)


class RefusalError(Exception):
    pass


class FakeOpenMeteo:
    """Use it in a `with`. `now_s` is its clock, which `sleep` moves on.

    Each entry of `faults` spoils one request: a status, a key of LIMITS, "drop" or a body in bytes.
    """

    def __init__(self, now_s, api_key=None, era5_delay_days=5):
        self.now_s, self.api_key, self.era5_delay_days = now_s, api_key, era5_delay_days
        self.has_archive = True  # a key below the Professional plan has not
        self.faults, self.requests = deque(), []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fake = self
        base = f"http://127.0.0.1:{self._server.server_port}"
        self.urls = {"archive_url": f"{base}/v1/archive", "forecast_url": f"{base}/v1/forecast"}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def sleep(self, seconds):
        self.now_s += seconds

    def _days(self, path, query):
        today = datetime.fromtimestamp(self.now_s, UTC).date()
        if path == "/v1/archive":
            allowed = date(1940, 1, 1), today
        elif "start_date" not in query:
            ahead = timedelta(int(query.get("forecast_days", 7)) - 1)
            return today - timedelta(int(query.get("past_days", 0))), today + ahead
        elif "past_days" in query:
            raise RefusalError("Parameter 'past_days' is mutually exclusive with 'start_date'")
        else:
            allowed = today - timedelta(92), today + timedelta(15)
        days = [date.fromisoformat(query[name]) for name in ("start_date", "end_date")]
        if not allowed[0] <= days[0] <= days[1] <= allowed[1]:
            raise RefusalError(f"Parameter 'start_date' is out of allowed range from {allowed[0]}")
        return days

    def answer(self, path, query):
        if query.get("apikey") != self.api_key:
            raise RefusalError(f"The supplied API key {query.get('apikey')} is invalid.")
        if abs(float(query["latitude"])) > 90:
            raise RefusalError("Latitude must be in range of -90 to 90°.")
        first, last = ((day - date(1970, 1, 1)).days * 86_400 for day in self._days(path, query))
        times = range(first, last + 86_400, 3600)
        known_s = math.inf
        if query.get("models") == "era5":
            known_s = self.now_s - self.era5_delay_days * 86_400
        in_m_s, as_unix = (
            query.get("wind_speed_unit") == "ms",
            query.get("timeformat") == "unixtime",
        )
        units = UNITS | ({"wind_speed_10m": "m/s"} if in_m_s else {})
        values = dict(
            zip(
                UNITS,
                (temperature_c, precipitation_mm, lambda _: 5.0 if in_m_s else 18.0, snowfall_cm),
                strict=True,
            )
        )
        names = query["hourly"].split(",")
        stamps = [
            t if as_unix else f"{datetime.fromtimestamp(t, UTC):%Y-%m-%dT%H:%M}" for t in times
        ]
        return {
            "latitude": round(float(query["latitude"]) * 4) / 4,
            "longitude": round(float(query["longitude"]) * 4) / 4,
            "generationtime_ms": 0.5,
            "utc_offset_seconds": 0,
            "timezone": "GMT",
            "timezone_abbreviation": "GMT",
            "elevation": float(query.get("elevation", 100)),
            "hourly_units": {"time": "unixtime" if as_unix else "iso8601"}
            | {name: units[name] for name in names},
            "hourly": {"time": stamps}
            | {name: [values[name](t) if t <= known_s else None for t in times] for name in names},
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        fake, url = self.server.fake, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        fake.requests.append((fake.now_s, url.path, query))
        fault = fake.faults.popleft() if fake.faults else None
        if fault == "drop":
            return
        if isinstance(fault, bytes):
            self._send(200, fault)
        elif fault in LIMITS:
            self._send(429, {"error": True, "reason": LIMITS[fault]})
        elif fault:
            self._send(fault, b"<html>Bad gateway</html>")
        elif url.path not in {"/v1/archive", "/v1/forecast"}:
            self._send(404, {"error": True, "reason": "Not Found"})
        elif url.path == "/v1/archive" and not fake.has_archive:
            self._send(403, {"error": True, "reason": "Your plan does not include this API"})
        else:
            try:
                self._send(200, fake.answer(url.path, query))
            except (RefusalError, KeyError, ValueError) as error:
                self._send(400, {"error": True, "reason": str(error)})

    def _send(self, status, body):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def date_time_string(self, timestamp=None):
        return super().date_time_string(self.server.fake.now_s)

    def log_message(self, *_):
        pass


def interval(record):
    return Span(record.start_ns, record.end_ns)
