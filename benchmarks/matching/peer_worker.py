"""Times EQcorrscan. Runs in the peer's own environment: JSON in as an argument, and out as a line.

It imports nothing of pillan's.
"""

import json
import logging
import os
import sys
import time

import numpy as np
import obspy
from eqcorrscan import Template, Tribe
from eqcorrscan.utils.correlate import fftw_multi_normxcorr
from eqcorrscan.utils.findpeaks import multi_find_peaks
from eqcorrscan.utils.pre_processing import multi_process

RATE_HZ = 50
BAND = {"lowcut": 1.0, "highcut": 15.0, "filt_order": 4, "samp_rate": RATE_HZ}
MIN_CORRELATION = 0.4
SEPARATION_S = 2


def timed(work):
    """Return the result, the CPU seconds with those of child processes, and the wall seconds."""
    cpu, wall = sum(os.times()[:4]), time.perf_counter()
    result = work()
    return result, sum(os.times()[:4]) - cpu, time.perf_counter() - wall


def correlate(arrays, fft_len, threads, channel_count=None, count=None):
    """Time the sums of correlations over the first so many channels and samples."""
    channels = arrays["channels"].tolist()[:channel_count]
    shapes, data, pads = (
        dict(zip(channels, rows, strict=False))
        for rows in (
            np.nan_to_num(arrays["waveforms"]).swapaxes(0, 1),
            np.nan_to_num(arrays["data"][:, :count]).astype("f4"),
            arrays["offsets"].T,
        )
    )
    # Its threads go either across channels or across templates, and the first is the faster.
    return timed(
        lambda: fftw_multi_normxcorr(
            shapes, data, pads, channels, cores_inner=1, cores_outer=threads, fft_len=fft_len
        )[0]
    )


def kernel(arrays, fft_len, threads):
    """Time the correlation alone. Peaks are found afterwards, off the clock."""
    channels = arrays["channels"]
    sums, cpu_s, wall_s = correlate(arrays, fft_len, threads)
    peaks = multi_find_peaks(
        sums, [MIN_CORRELATION * len(channels)] * len(sums), SEPARATION_S * RATE_HZ, parallel=False
    )
    detections = [
        (k, int(lag), float(total) / len(channels))
        for k, its_peaks in enumerate(peaks)
        for total, lag in its_peaks
        if total > 0
    ]
    return {"cpu_s": cpu_s, "wall_s": wall_s, "detections": detections}


def tribe(arrays, fft_len, threads, files):
    """Time reading the files and `Tribe.detect`. Templates are cut beforehand, off the clock."""

    def read():
        return obspy.Stream([trace for path in files for trace in obspy.read(path)])

    processed = multi_process(read(), **BAND)
    start, duration_s = processed[0].stats.starttime, processed[0].stats.npts / RATE_HZ
    length_s = (arrays["waveforms"].shape[2] - 1) / RATE_HZ
    templates = []
    for k, starts in enumerate((arrays["lags"][:, None] + arrays["offsets"]) / RATE_HZ):
        traces = [
            processed.select(id=channel)[0].slice(start + at, start + at + length_s).copy()
            for channel, at in zip(arrays["channels"].tolist(), starts, strict=True)
        ]
        templates.append(
            Template(str(k), obspy.Stream(traces), process_length=duration_s, prepick=1, **BAND)
        )
    party, cpu_s, wall_s = timed(
        lambda: Tribe(templates).detect(
            read(),
            MIN_CORRELATION,
            "av_chan_corr",
            SEPARATION_S,
            parallel_process=False,
            cores=1,
            cores_outer=threads,
            overlap=None,
            make_events=False,
            fft_len=fft_len,
        )
    )
    detections = [
        (int(family.template.name), round((each.detect_time - start) * RATE_HZ), mean)
        for family in party
        for each in family
        if (mean := float(each.detect_val) / each.no_chans) > 0
    ]
    return {"cpu_s": cpu_s, "wall_s": wall_s, "detections": detections}


def tune(arrays, fft_lens, threads):
    """Return the better of two timings of each length.

    It works channel by channel, so two stand for all. Fewer templates or less than an hour of
    data would favour other lengths.
    """
    runs = [
        [correlate(arrays, each, threads, 2 * threads, 3600 * RATE_HZ)[1] for each in fft_lens]
        for _ in range(2)
    ]
    return np.min(runs, axis=0).tolist()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    np.seterr(invalid="ignore")  # it divides by zero for a template's dead channel
    request = json.loads(sys.argv[1])
    task = {"kernel": kernel, "tribe": tribe, "tune": tune}[request.pop("task")]
    print(json.dumps(task(dict(np.load(request.pop("workload"))), **request)))
