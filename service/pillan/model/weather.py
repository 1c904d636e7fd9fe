"""The weather at one station over one interval."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WeatherRecord:
    """A station has at most one record for each interval, but may have hours and days both.

    Precipitation and snowfall are sums over the interval. Temperature and wind are its mean or, in
    a record shorter than a day, may be the reading at `time_ns`.
    """

    station: str
    time_ns: int
    """The source's own stamp: the start of a day or a month, and usually the end of an hour."""
    start_ns: int
    end_ns: int
    temperature_c: float | None = None
    precipitation_mm: float | None = None
    wind_speed_m_s: float | None = None
    temperature_min_c: float | None = None
    temperature_max_c: float | None = None
    modelled: bool = False
    """Whether it comes from a weather model and not from an instrument."""
    snow_water_mm: float | None = None
    """The snow on the ground, as a depth of water. A millimetre weighs 1 kg/m²."""
    snowfall_cm: float | None = None
    """The depth of fresh snow."""
