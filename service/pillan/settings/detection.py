"""The sections that say how earthquakes are found, classed and grouped."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pillan.settings.base import ESSENTIAL, NO_EFFECT, Band, Correlation, Section

MAX_TEMPLATE_S = 20


class TriggerSettings(Section):
    """STA/LTA on each channel, and coincidence between stations."""

    shapes_detection = True

    method: Literal["robust", "recursive", "classic"] = "robust"
    """`robust`, `recursive` or `classic`. The first neither fires in tremor nor goes blind in a
    fast swarm."""
    band_hz: Band = (1.0, 10.0)
    """Pass band of the causal filter before the trigger."""
    sta_s: float = Field(0.7, gt=0, le=30)
    """Short-term window."""
    lta_s: float = Field(8.0, gt=0, le=300)
    """Long-term window. After a gap a channel waits this long before it can trigger."""
    on: float = Field(3.5, gt=1)
    """Ratio at which a channel triggers."""
    off: float = Field(1.5, gt=0)
    """Ratio below which it is released."""
    min_stations: Annotated[int, ESSENTIAL] = Field(3, ge=1)
    """Stations that must trigger together, and that a match needs clean data from."""
    window_s: float = Field(5.0, ge=1, le=30)
    """Longest time from an event's first onset to its last. Raise it for a network wider than
    about 25 km."""
    components: str = Field("Z", pattern=r"^[A-Z0-9]+$")
    """Last letters of the channel codes that trigger, as `"ZNE"`."""

    @model_validator(mode="after")
    def _windows_and_levels_are_ordered(self) -> Self:
        if self.sta_s >= self.lta_s:
            raise ValueError("sta_s should be shorter than lta_s")
        if self.off >= self.on:
            raise ValueError("off should be below on")
        if self.on >= self.lta_s / self.sta_s:
            raise ValueError(
                f"on should be below lta_s / sta_s = {self.lta_s / self.sta_s:.3g}, "
                "which the ratio can never pass"
            )
        return self


class LpPickerSettings(Section):
    """The dual-band picker for small LP events seen at one station. It uses the trigger's
    windows and levels."""

    shapes_detection = True

    station: str | None = None
    """The station to pick at, as `"PIC"` or `"VV.PIC"`. The picker is off without one."""
    low_band_hz: Band = (0.2, 4.0)
    """Band that must trigger."""
    high_band_hz: Band = (6.0, 10.0)
    """Band that must stay quiet."""
    contrast: float = Field(3.0, gt=1)
    """Least ratio of the low band's STA/LTA to the high band's."""
    min_ratio: float | None = Field(None, gt=1)
    """A higher level than `trigger.on` for the low band's STA/LTA. One station has no
    coincidence to reject noise, and 5 gives far fewer false picks."""

    def picks_on(self, channel: str) -> bool:
        """Tell whether `channel` is a vertical of the chosen station."""
        network, code, _, component = channel.split(".")
        chosen = (self.station or "").upper().removeprefix("*.")
        return component.endswith("Z") and chosen in (code, f"{network}.{code}")


class ClassSettings(Section):
    """The frequency index, the line between LP and VT, and what is set aside as regional or
    noise."""

    shapes_detection = True

    lp_below: float = Field(-1.6, ge=-20, le=20)
    """An event whose frequency index is below this is LP. `pillan fit-classes` fits it."""
    lower_band_hz: Band = (1.0, 5.0)
    """Band of the index's denominator."""
    upper_band_hz: Band = (10.0, 15.0)
    """Band of its numerator."""
    window_s: float = Field(7.0, ge=2, le=30)
    """Length of the window, which starts 1 s before each station's onset."""
    regional_above_s: float = Field(5.0, ge=3)
    """An event is regional if S follows P by more than this at three stations. Raise it if
    stations stand over 20 km from the volcano."""
    junk_rules: bool = True
    """Whether glitches, spikes, dropouts and calibration tones are classed as noise."""


class FamilySettings(Section):
    """How repeating events are grouped."""

    shapes_detection = True

    min_correlation: Correlation = 0.8
    """Correlation at which two waveforms are the same source."""
    window_s: float = Field(5.0, ge=1, le=30)
    """Length that is compared, from 0.5 s before the onset."""
    max_lag_s: float = Field(1.0, gt=0, le=3)
    """How far one waveform may slide along the other."""
    orphan_hours: float = Field(24.0, gt=0)
    """How long an event without a family can still found one with a new event."""
    stack_size: int = Field(32, ge=2, le=512)
    """Most members in a stack. It is rebuilt each time the family doubles, up to this size."""
    max_families: int = Field(3000, ge=1)
    """Most families that new events are compared with. Beyond it, the small and long silent are
    retired."""
    wave_speed_km_s: Annotated[float, NO_EFFECT] = Field(2.5, gt=0, le=10)
    """Speed at the source, for the quarter-wavelength bound on a family's extent."""
    closed_band_hz: Annotated[Band, NO_EFFECT] = (0.3, 1.3)
    """Pass band for `pillan clusters`, in whose closed clusters every pair is alike."""
    closed_window_s: Annotated[float, NO_EFFECT] = Field(10.0, ge=1, le=60)
    """Length that it compares."""
    closed_min_correlation: Annotated[Correlation, NO_EFFECT] = 0.75
    """Correlation that every pair of a closed cluster reaches."""


class MatchingSettings(Section):
    """The matched filter, whose band and rate the families' stacks share."""

    shapes_detection = True

    enabled: bool = True
    """Whether templates are matched."""
    min_correlation: Correlation = 0.4
    """Least mean correlation over the channels."""
    mad_multiple: float = Field(10.0, ge=0)
    """After whitening, a match must also stand this many median absolute deviations above the
    correlation at other lags."""
    rate_hz: int = Field(50, ge=10, le=200)
    """Sample rate of templates."""
    band_hz: Band = (1.0, 15.0)
    """Their pass band."""
    length_s: float = Field(7.0, ge=2, le=MAX_TEMPLATE_S)
    """Their length on each channel, from 1 s before its onset."""
    min_snr: float = Field(2.0, ge=0)
    """Least ratio of signal to noise, in RMS amplitude, for a channel to enter a template."""
    min_picked_stations: int = Field(5, ge=1)
    """Stations above `min_snr` that a catalogue template needs, or all of a smaller network."""
    duplicate_correlation: Correlation = 0.95
    """A catalogue template is set aside if an older one finds its event this well."""
    dormant_days: float = Field(90.0, gt=0, le=36_500)
    """A family's template rests after this long without an event, until the family triggers
    again."""
    max_family_templates: int = Field(1500, ge=1)
    """Most families' templates that are matched. Beyond it, the small and long silent rest."""
    back_scan_days: float = Field(30.0, ge=0)
    """How far back through the archive a new template is scanned."""
    threads: Annotated[int, NO_EFFECT] = Field(1, ge=1, le=256)
    """Threads that share the templates."""
    memory_mb: Annotated[float, NO_EFFECT] = Field(512.0, ge=16)
    """Memory for the templates' spectra. Those that do not fit are made again at each step."""

    @model_validator(mode="after")
    def _band_fits_rate(self) -> Self:
        if self.band_hz[1] > 0.4 * self.rate_hz:
            raise ValueError(f"band_hz should end at {0.4 * self.rate_hz:g} Hz or lower")
        return self
