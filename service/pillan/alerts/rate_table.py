"""Rate tables and weather correlations for any selection of a history's events."""

from pillan.alerts.history import History
from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.correlation import Correlation, correlate
from pillan.science.rates.table import ModelCache, RateRow, UnrestAt, rate_table


def rates_of(
    history: History,
    times_ns: Integers,
    span: Span,
    width_ns: int,
    unrest: UnrestAt = lambda _: (),
    cache: ModelCache = lambda _, fit: fit(),
) -> list[RateRow]:
    """Return a row for each bin that touches `span`. `times_ns` must reach into the past too."""
    return rate_table(
        times_ns,
        bin_edges(span, width_ns),
        detector=history.detector,
        catalogue=history.catalogue,
        counted=history.counted,
        weather=history.weather,
        zone=history.zone,
        unrest=unrest,
        cache=cache,
    )


def correlations_of(history: History, times_ns: Integers) -> list[Correlation]:
    """Correlate with the weather. The detector's time and the catalogue's are scaled apart."""
    return correlate(times_ns, history.exposed, history.weather, apart=history.detector)
