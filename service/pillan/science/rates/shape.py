"""How a rate varies with the season, the hour and the weather, whatever its level."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.seasons import annual_harmonics, local_hours
from pillan.science.rates.series import Series, Weather

MAX_WEATHER_FACTOR = 2.0


@dataclass(frozen=True)
class WeatherTerm:
    """The log rate gains `slope` for each unit by which a day's mean departs from normal."""

    variable: str
    lag_days: int
    normal: tuple[float, ...]
    """The variable's own mean and annual harmonics."""
    lowest: float
    highest: float
    slope: float

    def anomaly(self, times_ns: Integers, series: Series) -> Floats:
        """Return the departure in the 24 hours that end a lag before each time, 0 if unknown."""
        ends_ns = times_ns - self.lag_days * DAY_NS
        normal = self.normal[0] + _annual(self.normal[1:], ends_ns)
        departure = series.mean_between(ends_ns - DAY_NS, ends_ns) - normal
        return np.nan_to_num(np.clip(departure, self.lowest, self.highest))


@dataclass(frozen=True)
class Shape:
    """Factors on the rate. A term that would not have improved past forecasts is absent."""

    knows_season: bool = False
    """Whether the history is long enough to tell. If so, no harmonics means no season."""
    harmonics: tuple[float, ...] = ()
    hour_factors: tuple[float, ...] = ()
    weather_terms: tuple[WeatherTerm, ...] = ()

    def season_factor(self, times_ns: Integers) -> Floats:
        return np.exp(_annual(self.harmonics, times_ns))

    def weather_factor(self, times_ns: Integers, weather: Weather) -> Floats:
        effect = np.zeros(times_ns.size)
        for term in self.weather_terms:
            if term.variable in weather:
                effect += term.slope * term.anomaly(times_ns, weather[term.variable])
        return np.clip(np.exp(effect), 1 / MAX_WEATHER_FACTOR, MAX_WEATHER_FACTOR)

    def has_weather(self, times_ns: Integers, weather: Weather) -> bool:
        """Say whether any weather that the shape uses was measured for `times_ns`."""
        return any(
            term.anomaly(times_ns, weather[term.variable]).any()
            for term in self.weather_terms
            if term.variable in weather
        )

    def factor(self, hours_ns: Integers, weather: Weather, zone: tzinfo) -> Floats:
        """Return the product of all factors for the hours that start at `hours_ns`."""
        factor = self.season_factor(hours_ns) * self.weather_factor(hours_ns, weather)
        if self.hour_factors:
            factor *= np.array(self.hour_factors)[local_hours(hours_ns, zone)]
        return factor


def _annual(coefficients: tuple[float, ...], times_ns: Integers) -> Floats:
    """Sum harmonics at the noon of each time's day: one value a day is enough, and far quicker."""
    if not coefficients or not times_ns.size:
        return np.zeros(times_ns.size)
    days = times_ns // DAY_NS
    noons_ns = np.arange(days.min(), days.max() + 1) * DAY_NS + 12 * HOUR_NS
    daily = annual_harmonics(noons_ns, len(coefficients) // 2) @ np.array(coefficients)
    return np.asarray(daily[days - days.min()])
