"""Years of simulated LP catalogue and hourly weather, at the scale of Llaima."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.seasons import year_phase
from pillan.science.rates.series import Series
from pillan.simulate.llaima import SUMMIT

UTC_OFFSET_H = -4
NOISY_HOURS = range(10, 18)
COMPLETENESS_MAGNITUDE = 0.5


@dataclass(frozen=True)
class Regime:
    """The ordinary behaviour of the simulated volcano."""

    events_per_day: float = 3.8
    summer_to_winter: float = 4.0
    """The rate in mid-February over that in mid-August."""
    gain_per_degree: float = 0.08
    """The rise in the log rate for each degree above the season's normal temperature."""
    lag_days: int = 2
    daytime_loss: float = 0.4
    """The share of events lost in the noise from 10:00 to 18:00 local time."""
    branching: float = 0.25
    """The mean number of events that each event sets off."""
    wander: float = 0.15
    """The deviation of the log rate that nothing explains, which lasts about five days."""


@dataclass(frozen=True)
class Unrest:
    """Planted events, on top of the ordinary ones."""

    span: Span
    events_per_day: float
    ramp: bool = False
    """Whether the rate climbs steadily from nothing to `events_per_day`."""


@dataclass(frozen=True)
class WarmSpell:
    span: Span
    degrees_c: float


@dataclass(frozen=True)
class SimulatedHistory:
    """Events in time order, and the weather for each hour."""

    span: Span
    times_ns: Integers
    magnitudes: Floats
    latitudes: Floats
    longitudes: Floats
    depths_km: Floats
    planted: Flags
    hours_ns: Integers
    temperature_c: Floats
    precipitation_mm: Floats
    wind_speed_m_s: Floats

    @property
    def weather(self) -> dict[str, Series]:
        return {
            "temperature": Series(self.hours_ns, self.temperature_c),
            "precipitation": Series(self.hours_ns, self.precipitation_mm),
            "wind": Series(self.hours_ns, self.wind_speed_m_s),
        }


def simulate_history(
    span: Span,
    seed: int,
    regime: Regime | None = None,
    *,
    unrest: Sequence[Unrest] = (),
    warm_spells: Sequence[WarmSpell] = (),
) -> SimulatedHistory:
    """Simulate `span`. A seed keeps its weather in any regime, and its events under any unrest."""
    regime = regime or Regime()
    sky, ground, magma, sizes = np.random.default_rng(seed).spawn(4)
    hours_ns = bin_edges(span, HOUR_NS)[:-1]
    local_hour = (hours_ns // HOUR_NS + UTC_OFFSET_H) % 24
    afternoon = np.cos(2 * np.pi * (local_hour - 15) / 24)
    summer = _season(hours_ns, peak_day=25)

    warmth_c = 2.5 * _red_noise(sky, hours_ns.size, 3) + 0.8 * _red_noise(sky, hours_ns.size, 90)
    for spell in warm_spells:
        warmth_c[slice(*np.searchsorted(hours_ns, spell.span))] += spell.degrees_c
    storm = _red_noise(sky, hours_ns.size, 1)

    lagged_c = np.concatenate([np.zeros(24 * regime.lag_days), warmth_c])[: hours_ns.size]
    amplitude = np.log(regime.summer_to_winter) / 2
    rate = np.exp(
        amplitude * _season(hours_ns, peak_day=45)
        + regime.gain_per_degree * lagged_c
        + regime.wander * _red_noise(ground, hours_ns.size, 5)
    )
    rate *= np.where(np.isin(local_hour, NOISY_HOURS), 1 - regime.daytime_loss, 1)
    # The mean of those factors over a whole year, so that a short span keeps its season.
    mean = np.i0(amplitude) * (1 - regime.daytime_loss / 3)
    mean *= np.exp(((2.6 * regime.gain_per_degree) ** 2 + regime.wander**2) / 2)
    rate *= regime.events_per_day / 24 * (1 - regime.branching) / mean
    parents_ns = np.repeat(hours_ns, ground.poisson(rate))
    parents_ns += ground.integers(HOUR_NS, size=parents_ns.size)

    ordinary_ns = _with_offspring(ground, parents_ns, regime.branching)
    times_ns = np.concatenate([ordinary_ns, *(_plant(magma, episode) for episode in unrest)])
    order = np.argsort(times_ns)
    order = order[(times_ns[order] >= span.start_ns) & (times_ns[order] < span.end_ns)]
    planted = order >= ordinary_ns.size
    spread_deg = np.where(planted, 0.002, 0.008)
    return SimulatedHistory(
        span=span,
        times_ns=times_ns[order],
        # Gutenberg and Richter's law with b = 1.5.
        magnitudes=COMPLETENESS_MAGNITUDE + sizes.exponential(1 / (1.5 * np.log(10)), order.size),
        latitudes=sizes.normal(SUMMIT[0], spread_deg),
        longitudes=sizes.normal(SUMMIT[1], spread_deg),
        depths_km=np.where(planted, 1.0, -2.2) + sizes.exponential(np.where(planted, 1.0, 0.2)),
        planted=planted,
        hours_ns=hours_ns,
        temperature_c=10.5 + 6 * summer + 4.5 * afternoon + warmth_c,
        precipitation_mm=2.5 * np.maximum(storm - 1.1 - 0.4 * summer, 0),
        wind_speed_m_s=np.exp(0.7 + 0.3 * afternoon + 0.35 * storm),
    )


def _season(times_ns: Integers, peak_day: int) -> Floats:
    return np.cos(2 * np.pi * (year_phase(times_ns) - peak_day / 365))


def _red_noise(random: np.random.Generator, hours: int, memory_days: float) -> Floats:
    """Return an hourly autoregressive series of unit variance."""
    keep = np.exp(-1 / (24 * memory_days))
    shocks = random.standard_normal(hours)
    shocks[1:] *= np.sqrt(1 - keep**2)
    return np.asarray(lfilter([1], [1, -keep], shocks))


def _with_offspring(
    random: np.random.Generator, parents_ns: Integers, branching: float
) -> Integers:
    """Add every generation of triggered events, with delays that follow Omori's law."""
    generations = [parents_ns]
    while generations[-1].size:
        born_ns = np.repeat(generations[-1], random.poisson(branching, generations[-1].size))
        delays_ns = np.minimum(10 * MINUTE_NS * random.pareto(0.5, born_ns.size), 30 * DAY_NS)
        generations.append(born_ns + delays_ns.astype(np.int64))
    return np.concatenate(generations)


def _plant(random: np.random.Generator, unrest: Unrest) -> Integers:
    total = unrest.events_per_day * unrest.span.duration_ns / DAY_NS / (2 if unrest.ramp else 1)
    shares = random.random(random.poisson(total)) ** (0.5 if unrest.ramp else 1)
    return unrest.span.start_ns + (shares * unrest.span.duration_ns).astype(np.int64)
