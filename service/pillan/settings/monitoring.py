"""The sections on the amplitude and on the stations' health."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from pillan.settings.base import NO_EFFECT, Band, Section

CHANNEL_OR_STATION = re.compile(r"([A-Z0-9]{0,2}\.)?[A-Z0-9]{1,5}(\.[A-Z0-9]{0,2}\.[A-Z0-9]{3})?")


def _measurable(band_hz: tuple[float, float]) -> tuple[float, float]:
    if not (0.3 <= band_hz[0] <= 10 and band_hz[1] <= 20):
        raise ValueError("should start between 0.3 and 10 Hz, and end by 20 Hz")
    return band_hz


_MeasuredBand = Annotated[Band, AfterValidator(_measurable)]
_StationName = Annotated[
    str, Field(pattern=r"^([A-Za-z0-9]{0,2}\.)?[A-Za-z0-9]{1,5}$"), AfterValidator(str.upper)
]


def names(name: str | None, channel: str) -> bool:
    """Tell whether STA, NET.STA or a channel's id names `channel`."""
    network, _, rest = channel.partition(".")
    station = rest.partition(".")[0]
    return name in (channel, station, f"{network}.{station}")


class AmplitudeSettings(Section):
    """Amplitudes for each minute and channel."""

    shapes_detection = True

    rsam_band_hz: _MeasuredBand = (1.0, 10.0)
    """Pass band of RSAM, the mean absolute amplitude."""
    keep_days: Annotated[int | None, NO_EFFECT] = Field(None, ge=2)
    """Minutes older than this, by data time, are deleted. Tremor episodes and the network's hourly
    amplitude stay. Without it, all are kept."""


class TremorSettings(Section):
    """Tremor episodes, and the alert on them."""

    shapes_detection = True

    band_hz: _MeasuredBand = (1.0, 5.0)
    """Band of the tremor amplitude and of the reduced displacement."""
    ratio: float = Field(3.0, ge=1.5)
    """A station is raised at this multiple of its usual amplitude."""
    raised_stations: int | None = Field(None, ge=2)
    """Stations that must be raised together. By default `trigger.min_stations`, and at least 2."""
    min_minutes: int = Field(10, ge=2, le=120)
    """An episode and an alert need this many raised minutes within twice that time."""
    arrestor: _StationName | None = None
    """A distant station, as `"VV.PLC"`. While it is raised too, the shaking is not the volcano's.
    List it among the `stations`: it takes no part in detection."""
    arrestor_ratio: float = Field(2.0, ge=1.2)
    """The arrestor is raised at this multiple of its usual amplitude."""
    usual_counts: tuple[tuple[_StationName, Annotated[float, Field(gt=0)]], ...] = ()
    """Stations' usual amplitudes, as `[["VV.PIC", 25]]`. Others are learnt from the last 30
    days."""

    def least_stations(self, trigger_stations: int) -> int:
        return self.raised_stations or max(2, trigger_stations)


class HealthSettings(Section):
    """When a channel is at fault."""

    shapes_detection = True

    leave_detection: bool = True
    """Whether a dead or noisy channel, or one whose clock is off, leaves detection by itself."""
    noise_ratio: float = Field(10.0, ge=3)
    """White noise at this multiple of a channel's usual level is noisy, and at its inverse dead."""
    late_s: Annotated[float, NO_EFFECT] = Field(120.0, gt=0)
    """A channel is late when its data is this far behind the network's."""
    clock_s: Annotated[float, NO_EFFECT] = Field(0.2, ge=0.05, le=4)
    """A clock is at fault when it is this far from the other stations'."""
