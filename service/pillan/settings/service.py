"""The sections that belong to the whole service and not to one volcano."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pillan.model.feed_address import FeedAddress
from pillan.settings.base import ESSENTIAL, Section


def _as_list(value: object) -> object:
    return [part for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Servers = Annotated[
    tuple[Annotated[str, AfterValidator(lambda text: str(FeedAddress.parse(text)))], ...],
    BeforeValidator(_as_list),
]


def _origin(text: str) -> str:
    origin = text.strip().rstrip("/").lower()
    if not re.fullmatch(r"\*|https?://[^/*\s]+", origin):
        raise ValueError(f"{text!r} is not an origin: write it as https://duty.example.org")
    return origin


Origins = Annotated[tuple[Annotated[str, AfterValidator(_origin)], ...], BeforeValidator(_as_list)]


class DatabaseSettings(Section):
    """Where results are stored."""

    url: str = Field("sqlite:///data/pillan.db", repr=False)
    """SQLAlchemy URL of SQLite or PostgreSQL, as `"postgresql://user@host/pillan"`."""


class ArchiveSettings(Section):
    """Where waveforms are stored."""

    path: Path = Path("data/archive")
    """Root of the SDS tree."""
    keep_days: Annotated[int | None, ESSENTIAL] = Field(None, ge=2, le=36_500)
    """Days of continuous data to keep, by data time. Of older days only the events' waveforms
    stay. Without it, nothing is ever removed."""
    before_event_s: float = Field(60.0, ge=40, le=3600)
    """How much stays before each event."""
    after_event_s: float = Field(120.0, ge=70, le=3600)
    """How much stays after it."""


class LogSettings(Section):
    """The log, on standard error."""

    format: Literal["text", "json"] = "text"
    """`text`, or `json` for one object on each line."""
    level: Literal["debug", "info", "warning", "error"] = "info"
    """The least level that is written."""


class WebSettings(Section):
    """The HTTP service."""

    host: Annotated[str, ESSENTIAL] = "127.0.0.1"
    """Address to listen on. `"0.0.0.0"` opens it to other machines."""
    port: Annotated[int, ESSENTIAL] = Field(8000, ge=0, le=65535)
    """Port to listen on."""
    max_lag_s: float = Field(600.0, ge=1)
    """`/readyz` fails while more data than this waits for detection."""
    read_needs_token: bool = False
    """Whether reading results needs a token too. `/healthz` and `/readyz` never do."""
    cors_origins: Origins = ()
    """Other sites whose pages may call the service, as `"https://duty.example.org"`, or `"*"`."""
    requests_per_minute: int = Field(30_000, ge=1)
    """From one address. Further ones get 429."""


class SeedLinkSettings(Section):
    """The live feed."""

    servers: Annotated[Servers, ESSENTIAL] = ()
    """`"HOST:PORT"` of each server, or `"tls://HOST:PORT"` for TLS. Each is asked for every
    station, and a sample that comes from two is kept once."""
    timeout_s: float = Field(60.0, ge=1)
    """Silence after which a connection is given up and made again."""
    wait_s: float = Field(10.0, ge=0, le=3600)
    """How long detection waits for a late channel, beyond the length of one of its packets."""
