"""Whether latitude and longitude are the right way round, where only the data can tell.

A swap mirrors the network, which no travel time shows, and stretches it by
1 / (cos latitude · cos longitude), which they do. So the envelopes are fitted both ways. Picks
would not serve: the picker finds some onsets that suit any network.
"""

from collections.abc import Callable, Iterable, Iterator
from math import copysign, cos, log, radians

from pillan.location.signals import Signal, envelopes_in
from pillan.location.site import Site
from pillan.model.location import Location
from pillan.science.location.envelope_location import least_loss

OtherSignals = Callable[[], Iterable[Signal]]
"""Gives other signals of the same network, the best recorded first."""

# These are natural logarithms of the odds.
_CONFIRMED, _REFUTED, _SETTLED = 1.0, -2.0, 6.0
_MODEL_RATIO = 1.25
"""A wrong velocity model can make two losses differ this much, the same way for every signal."""
_UNKNOWNS = 4
_TELLING_STRETCH, _TELLING_STATIONS, _MOST_TRIES = 1.5, 6, 50

_SWAPPED = (
    "The data fit far better with the stations' latitude and longitude swapped: "
    "mend them, or set the volcano's summit to confirm them."
)


def unconfirmed(site: Site) -> str:
    north, east = site.frame.latitude, site.frame.longitude
    place = f"{abs(north):.1f}° {'NS'[north < 0]}, {abs(east):.1f}° {'EW'[east < 0]}"
    return (
        "Nothing rules out that the stations' latitude and longitude are swapped: "
        f"if the volcano is at {place}, set its summit."
    )


def can_show_order(site: Site, stations: int) -> bool:
    """Whether data from so many stations are likely to decide. At Etna a swap stretches little."""
    stretch = 1 / cos(radians(site.frame.latitude)) / cos(radians(site.frame.longitude))
    return stretch >= _TELLING_STRETCH and stations >= _TELLING_STATIONS


class CoordinateOrder:
    """The order belongs to the network, so the evidence of all its signals is summed."""

    def __init__(self, site: Site, other_signals: OtherSignals) -> None:
        self._site, self._other_signals = site, other_signals
        self._untried: Iterator[Signal] | None = None
        self._tried: set[int | None] = set()
        self._log_odds, self._tries = 0.0, 0
        self.has_held_back = False

    def judged(self, found: Location, read_signal: Callable[[], Signal]) -> Location:
        """Return `found`, or a reason in its place. A note would not reach a map or a bulletin.

        The signal is read only while it could change the verdict.
        """
        if (other := self._site.swapped) is None:
            return found
        if abs(self._log_odds) < _SETTLED:
            signal = read_signal()
            if can_show_order(self._site, len(signal.recordings)) or self._tries < _MOST_TRIES:
                self._add_evidence(signal, other)
        if self._log_odds <= _REFUTED:
            return Location(rejected=_SWAPPED)
        if self._log_odds >= _CONFIRMED or found.rejected:
            return found
        self.has_held_back = True
        return Location(rejected=unconfirmed(self._site))

    def _add_evidence(self, own: Signal, other: Site) -> None:
        signal: Signal | None = own
        while signal and abs(self._log_odds) < _SETTLED:
            if signal.zero_ns is None or signal.zero_ns not in self._tried:
                self._tried.add(signal.zero_ns)
                self._log_odds += _evidence(signal, self._site, other)
                self._tries += 1
            if abs(self._log_odds) < _SETTLED:
                self._untried = self._untried or iter(self._other_signals())
                signal = next(self._untried, None)


def _evidence(signal: Signal, given: Site, swapped: Site) -> float:
    """Return the log of the likelihood ratio, for errors of unknown size."""
    least = given.volcano.settings.location.min_correlation
    (own, own_stations), (other, other_stations) = (
        least_loss(envelopes_in(site, signal.at(site)), site.pick_search, least)
        for site in (given, swapped)
    )
    if (spare := min(own_stations, other_stations) - _UNKNOWNS) <= 0:
        return 0.0
    log_ratio = log(max(other, 1e-6) / max(own, 1e-6))
    return spare / 2 * copysign(max(abs(log_ratio) - log(_MODEL_RATIO), 0), log_ratio)
