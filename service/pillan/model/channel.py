"""Channel ids, written NET.STA.LOC.CHA, and the stations that they belong to."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase
from typing import Any

from pillan.model.errors import InputError

# Codes become folder names and SeedLink commands, so nothing else may be in them.
_CHANNEL_ID = re.compile(r"[A-Z0-9]{0,2}\.[A-Z0-9]{1,5}\.[A-Z0-9]{0,2}\.[A-Z0-9]{3}")

# SEED instrument codes: high-gain and low-gain seismometer, accelerometer, geophone, derived.
_SEISMIC_INSTRUMENTS = "HLNPX"
_ACCELEROMETER = "N"


def channel_id(network: str, station: str, location: str, code: str) -> str:
    """Join four codes into an id.

    A location of `--` or spaces is the blank one. A short channel code, such as SAC's bare Z,
    is padded to XXZ.
    """
    parts = (network, station, location.strip(" -"), code.strip().rjust(3, "X"))
    joined = ".".join(part.strip().upper() for part in parts)
    if not _CHANNEL_ID.fullmatch(joined):
        raise InputError(
            f"{joined!r} is not a SEED channel id: network, station, location and channel "
            "codes hold at most 2, 5, 2 and 3 letters or digits."
        )
    return joined


def station_of(channel: str) -> str:
    """Return NET.STA."""
    return channel.rsplit(".", 2)[0]


def is_seismic(channel: str) -> bool:
    """Tell ground motion from infrasound, weather and a datalogger's state of health."""
    return channel[-2] in _SEISMIC_INSTRUMENTS


def substitutes_for(channel: str, candidates: Iterable[str]) -> list[str]:
    """Return the station's other channels that record the same motion, as HHZ does for EHZ."""
    return sorted(
        each for each in candidates if each != channel and _motion(each) == _motion(channel)
    )


def _motion(channel: str) -> tuple[str, str, bool]:
    return station_of(channel), channel[-1], channel[-2] == _ACCELEROMETER


@dataclass(frozen=True, slots=True)
class Station:
    """A site, and which of its channels to use."""

    id: str
    """NET.STA, or *.STA for any network."""
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    channels: tuple[str, ...] = ()
    """Patterns such as HHZ, HH? or 00.HH?; without a dot, any location. Empty means all."""
    site_factor: float | None = None

    def stated(self) -> dict[str, Any]:
        """Return the fields that are known."""
        return {key: each for key, each in asdict(self).items() if each not in (None, ())}

    def takes(self, channel: str) -> bool:
        """Tell whether `channel` is one of this station's chosen channels."""
        station, location, code = channel.rsplit(".", 2)
        return fnmatchcase(station, self.id) and (
            not self.channels
            or any(
                fnmatchcase(f"{location}.{code}" if "." in pattern else code, pattern)
                for pattern in self.channels
            )
        )
