"""The recipe as it is usually written with ObsPy, NumPy and a loop."""

from itertools import combinations_with_replacement

import numpy as np
from obspy.signal.cross_correlation import correlate
from obspy.signal.filter import bandpass

STRETCHES = np.linspace(-0.03, 0.03, 301)


def correlations(stream, inventory, recipe):
    """Return the functions of one day in the order of the stations, without whitening."""
    stream, (low_hz, high_hz) = stream.copy().sort(), recipe.band_hz
    stream.detrend("demean")
    corners_hz = (low_hz / 2, low_hz, high_hz, 1.25 * high_hz)
    stream.remove_response(inventory, output="VEL", pre_filt=corners_hz, taper_fraction=0.0005)
    stream.resample(recipe.rate_hz, window="boxcar")
    signs, lags = [np.sign(each.data) for each in stream], round(recipe.max_lag_s * recipe.rate_hz)
    return [
        correlate(second, first, lags, demean=False)
        for first, second in combinations_with_replacement(signs, 2)
    ]


def band_passed(days, rate_hz, coda):
    return np.array([bandpass(each, *coda.band_hz, rate_hz, zerophase=True) for each in days])


def stretching(days, rate_hz, coda, reference_days):
    """Return each day's dv/v in percent."""
    days = band_passed(days, rate_hz, coda)
    lags_s = (np.arange(days.shape[1]) - days.shape[1] // 2) / rate_hz
    window = (np.abs(lags_s) >= coda.lag_s[0]) & (np.abs(lags_s) <= coda.lag_s[1])
    reference, window_s, found = days[:reference_days].mean(axis=0), lags_s[window], []
    for day in days[:, window]:
        fits = [
            np.corrcoef(day, np.interp(window_s * (1 + each), lags_s, reference))[0, 1]
            for each in STRETCHES
        ]
        found.append(100 * STRETCHES[np.argmax(fits)])
    return np.array(found)
