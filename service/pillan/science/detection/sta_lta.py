"""Streaming STA/LTA: the short-term mean of the energy over the long-term one.

The first two methods are ObsPy's (Withers et al. 1998, BSSA 88, 95–106), and the third pillan's:

- `classic` uses boxcar means, Σx² / n. Narrow-band noise such as tremor sets it off.
- `recursive` uses m += (x² − m) / n. It is steady in tremor, but its LTA remembers a strong
  event for a minute, so it goes blind as a swarm speeds up.
- `robust` is recursive, except that after a trigger the LTA follows the dying coda down, as far
  as the level that it had before the event. In steady noise it is the recursive trigger.
  In a swarm, and just after a gap, that level is unknown and the LTA follows all the way.
"""

from typing import Literal, NamedTuple

import numba
import numpy as np

from pillan.model.arrays import Flags, Floats

Method = Literal["robust", "recursive", "classic"]

# The LTA is kept at twice the coda's STA, so a new event must rise well above the last one's
# tail and the coda's own swells do not count.
_CODA_MARGIN = 2.0
# After this many LTA windows a signal that has not died down is the new background.
_CODA_WINDOWS = 3

_STA, _LTA, _AGE, _BACKGROUND, _CODA_LEFT, _ON, _LAST_RATIO = range(7)


class Ratio(NamedTuple):
    value: Floats
    """STA/LTA, NaN in a gap and until the LTA has refilled."""
    on: Flags
    """True from where the ratio rises through `on` until it falls below `off`.

    A channel that comes back from a gap within an event has missed the onset, and stays off.
    """


class StaLta:
    """Feed it successive pieces of one band-passed channel, with NaN for missing samples.

    >>> trigger = StaLta("classic", rate_hz=10, sta_s=1, lta_s=10, on=3.5, off=1.5)
    >>> ratio = trigger(np.repeat([1.0, 3.0], [200, 10]))  # ends at 9 / (0.9 × 1 + 0.1 × 9)
    >>> float(ratio.value[-1]), bool(ratio.on[-1])
    (5.0, True)
    """

    def __init__(
        self, method: Method, rate_hz: float, sta_s: float, lta_s: float, on: float, off: float
    ) -> None:
        self._method = method
        self._sta_count = max(1, round(sta_s * rate_hz))
        self._lta_count = max(self._sta_count + 1, round(lta_s * rate_hz))
        self._levels = float(on), float(off)
        self._state = np.zeros(7)
        self._past_energy = np.full(self._lta_count - 1, np.nan)

    def __call__(self, samples: Floats) -> Ratio:
        ratio = Ratio(np.empty(len(samples)), np.empty(len(samples), dtype=np.bool_))
        windows = self._sta_count, self._lta_count
        if self._method == "classic":
            energy = np.concatenate([self._past_energy, samples**2])
            self._past_energy = energy[len(samples) :].copy()
            _classic(energy, *ratio, self._state, *windows, *self._levels)
        else:
            coda_count = _CODA_WINDOWS * self._lta_count if self._method == "robust" else 0
            _recursive(samples, *ratio, self._state, *windows, *self._levels, coda_count)
        return ratio


@numba.njit(cache=True, nogil=True)
def _recursive(
    samples: Floats,
    ratio: Floats,
    flags: Flags,
    state: Floats,
    sta_count: int,
    lta_count: int,
    on: float,
    off: float,
    coda_count: int,
) -> None:
    sta, lta, age = state[_STA], state[_LTA], state[_AGE]
    background, coda_left, is_on = state[_BACKGROUND], state[_CODA_LEFT], state[_ON] > 0
    last_ratio = state[_LAST_RATIO]
    for i in range(len(samples)):
        energy = samples[i] * samples[i]
        if np.isnan(energy):
            sta = lta = age = 0.0
            ratio[i], flags[i], is_on = np.nan, False, False
            continue
        if age == 0:
            background, coda_left = 0.0, coda_count
        # While a window refills it is a plain mean, which has no bias towards zero.
        age = min(age + 1, lta_count)
        sta += (energy - sta) / min(age, sta_count)
        lta += (energy - lta) / age
        if coda_left > 0 and age == lta_count:
            coda_left -= 1
            lta = min(lta, max(background, _CODA_MARGIN * sta))
        ratio[i] = sta / lta if age == lta_count and lta > 0 else np.nan
        if not is_on and last_ratio <= on < ratio[i]:
            # In a coda the LTA is no background: taken as one, it would climb with each event.
            background = 0.0 if coda_left > 0 else lta
            is_on, coda_left = True, coda_count
        elif is_on and not ratio[i] >= off:
            is_on = False
        flags[i], last_ratio = is_on, ratio[i]
    state[_STA], state[_LTA], state[_AGE], state[_LAST_RATIO] = sta, lta, age, last_ratio
    state[_BACKGROUND], state[_CODA_LEFT], state[_ON] = background, coda_left, is_on


@numba.njit(cache=True, nogil=True)
def _classic(
    energy: Floats,
    ratio: Floats,
    flags: Flags,
    state: Floats,
    sta_count: int,
    lta_count: int,
    on: float,
    off: float,
) -> None:
    is_on, last_ratio = state[_ON] > 0, state[_LAST_RATIO]
    short = long = 0.0
    for i in range(len(ratio)):
        stop = i + lta_count
        # Fresh sums now and then keep a large event's rounding error out of the quiet after it.
        if i % lta_count == 0 or np.isnan(long):
            known = not (np.isnan(energy[i]) or np.isnan(energy[stop - 1]))
            long = energy[i:stop].sum() if known else np.nan
            short = energy[stop - sta_count : stop].sum() if known else np.nan
        else:
            long += energy[stop - 1] - energy[i - 1]
            short += energy[stop - 1] - energy[stop - 1 - sta_count]
        ratio[i] = short * lta_count / (long * sta_count) if long > 0 else np.nan
        is_on = ratio[i] >= off if is_on else last_ratio <= on < ratio[i]
        flags[i], last_ratio = is_on, ratio[i]
    state[_ON], state[_LAST_RATIO] = is_on, last_ratio
