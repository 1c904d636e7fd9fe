"""Rate tables and weather correlations for any selection of a history's events."""

from pillan.alerts.history import History
from pillan.model.arrays import Integers
from pillan.science.rates.correlation import Correlation, correlate
from pillan.science.rates.table import ModelCache, RateRow, UnrestAt, rate_table


def rates_of(
    history: History,
    times_ns: Integers,
    edges_ns: Integers,
    unrest: UnrestAt = lambda _: (),
    cache: ModelCache = lambda _, fit: fit(),
    day_ahead: bool = True,
) -> list[RateRow]:
    """Return a row for each bin between the edges. `times_ns` must reach into the past too."""
    return rate_table(
        times_ns,
        edges_ns,
        detector=history.detector,
        catalogue=history.catalogue,
        counted=history.counted,
        weather=history.weather,
        zone=history.zone,
        unrest=unrest,
        cache=cache,
        day_ahead=day_ahead,
    )


def correlations_of(history: History, times_ns: Integers) -> list[Correlation]:
    """Correlate with the weather. The detector's time and the catalogue's are scaled apart."""
    return correlate(times_ns, history.exposed, history.weather, apart=history.detector)
