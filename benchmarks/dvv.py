"""A day's correlations and a year's stretching, against the plain ObsPy recipe and MSNoise.

The data is simulated, and times are processor seconds on one thread. `ratio` is the lesser of the
two against the plain recipe. A result that differs from a peer's ends the run.
"""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.noise import job, peer, plain
from benchmarks.noise.workloads import START_NS, archived_project, day_stream, inventory
from pillan.dvv.function_storage import store_functions
from pillan.formats.correlations import find_correlations, read_function
from pillan.formats.table import ReadOptions
from pillan.model.noise import DailyFunction, Origin, is_auto, pair_name
from pillan.model.time import DAY_NS
from pillan.science.noise.coda import Coda
from pillan.science.noise.correlating import correlate_stream
from pillan.science.noise.measuring import Method, PairMeter
from pillan.science.noise.one_bit import NoiseRecipe
from pillan.simulate.noise import SimulatedCoda
from pillan.store.database import Database
from pillan.store.provenance import provenance_id

_STATIONS, _PAIRS, _REFERENCE_DAYS = 5, 3, 30
_RECIPE, _CODA = NoiseRecipe(), Coda()
_ORIGIN = Origin((_RECIPE.rate_hz,), (0.0, _RECIPE.rate_hz / 2))


def run():
    has_peer, stream = peer.install(), day_stream(_STATIONS, 100.0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result = _correlations(stream, folder, has_peer) | _stretching(folder, has_peer)
        result |= _memory(stream, folder)
    if not has_peer:
        print("MSNoise could not be installed, so it is left out.")
    result["ratio"] = min(result["correlation_ratio"], result["stretching_ratio"])
    return {key: round(value, 4) for key, value in result.items()}


def _timed(function, *arguments):
    began_s = time.process_time()
    return function(*arguments), time.process_time() - began_s


def _similarity(one, other):
    """The correlation of two functions in the band and lag window that are measured."""
    rows = _CODA.filtered([one, other], _RECIPE.rate_hz)
    return float(np.corrcoef(rows[:, _CODA.window])[0, 1])


def _correlations(stream, folder, has_peer):
    responses = inventory(_STATIONS)
    unwhitened = correlate_stream(stream, responses, replace(_RECIPE, whiten=False))
    theirs, plain_s = _timed(plain.correlations, stream, responses, _RECIPE)
    ours, our_s = _timed(correlate_stream, stream, responses, _RECIPE)
    similarity = min(_similarity(a.samples, b) for a, b in zip(unwhitened, theirs, strict=True))
    print(
        f"A day of {_STATIONS} stations at 100 Hz, in memory: {our_s:.2f} s with whitening. Plain "
        f"ObsPy: {plain_s:.1f} s without. Unwhitened, their codas correlate at {similarity:.4f}."
    )
    assert similarity > 0.995
    project = archived_project(folder / "five", stream, _STATIONS)
    job_s, _ = job.in_own_process(project.folder)
    print(f"The job, from the archive to stored values: {job_s:.1f} s.")
    result = {
        "correlation_ratio": plain_s / our_s,
        "correlation_likeness": similarity,
        "job_s": job_s,
    }
    if has_peer:
        (folder / "responses").mkdir()
        shutil.copy(project.folder / "stations.xml", folder / "responses")
        peer_s = peer.ask(
            "correlate",
            folder / "msnoise",
            archive=str(project.settings.archive.path),
            responses=str(folder / "responses"),
            rate_hz=_RECIPE.rate_hz,
            band_hz=_RECIPE.band_hz,
            max_lag_s=_RECIPE.max_lag_s,
        )
        by_pair = {pair_name(each.first, each.second): each.samples for each in ours}
        entries, _ = find_correlations([folder / "msnoise/STACKS"], ReadOptions())
        similarity = min(
            _similarity(by_pair[each.pair], read_function(each).samples)
            for each in entries
            if not is_auto(each.pair)
        )
        print(f"MSNoise's compute_cc: {peer_s:.1f} s. Its codas correlate at {similarity:.3f}.")
        assert similarity > 0.8  # it whitens each frequency by itself, which changes the waveform
        result |= {"msnoise_correlation_ratio": peer_s / job_s, "msnoise_likeness": similarity}
    return result


def _simulated_days(seed, count):
    truth = 0.6 * np.sin(np.maximum(np.arange(count) - _REFERENCE_DAYS, 0) / 25)
    days = SimulatedCoda(seed).days(truth, 0.2, _RECIPE.rate_hz, _RECIPE.max_lag_s)
    return days.astype(np.float32)


def _functions(days):
    return [
        DailyFunction(START_NS + index * DAY_NS, each, _RECIPE.rate_hz, _ORIGIN)
        for index, each in enumerate(days)
    ]


def _measure(pairs):
    meters = ((PairMeter(e[:_REFERENCE_DAYS], Method()), e) for e in map(_functions, pairs))
    return np.array([[each.dvv_percent for each in meter.measure(own)] for meter, own in meters])


def _stretching(folder, has_peer):
    pairs, rate_hz = [_simulated_days(seed, 365) for seed in range(_PAIRS)], _RECIPE.rate_hz
    _measure([pairs[0][:40]])
    ours, our_s = _timed(_measure, pairs)
    theirs, plain_s = _timed(
        lambda: [plain.stretching(each, rate_hz, _CODA, _REFERENCE_DAYS) for each in pairs]
    )
    apart = float(np.sqrt(np.mean((ours - theirs) ** 2)))
    print(
        f"A year of {_PAIRS} pairs: {our_s:.2f} s with errors, clocks and MWCS. The plain loop: "
        f"{plain_s:.1f} s without. They differ by {apart:.4f} % RMS, and its step is 0.02 %."
    )
    assert apart < 0.01
    result = {"stretching_ratio": plain_s / our_s, "stretching_difference_percent": apart}
    if has_peer:
        # Only the lags that its search can reach, since it works on all that it is given.
        middle, half = pairs[0].shape[1] // 2, round(11 * rate_hz)
        near = slice(middle - half, middle + half + 1)
        np.save(folder / "days.npy", [plain.band_passed(e, rate_hz, _CODA)[:, near] for e in pairs])
        peer_s, found = peer.ask(
            "stretch",
            folder,
            file="days.npy",
            rate_hz=rate_hz,
            lag_s=_CODA.lag_s,
            reference_days=_REFERENCE_DAYS,
            steps=len(plain.STRETCHES),
        )
        apart = float(np.sqrt(np.mean((ours - found) ** 2)))
        print(f"MSNoise's stretching: {peer_s:.1f} s. It differs by {apart:.4f} % RMS.")
        assert apart < 0.02
        result["msnoise_stretching_ratio"] = peer_s / our_s
    return result


def _memory(stream, folder):
    seconds, twenty_mb = job.in_own_process(archived_project(folder / "wide", stream, 20).folder)
    print(f"The job on a day of 20 stations: {seconds:.1f} s and {twenty_mb:.0f} MB.")
    assert twenty_mb < 2000
    result, slow = {"twenty_stations_mb": twenty_mb}, day_stream(2, 20.0)
    for days in (2, 20):
        project = archived_project(folder / f"archived-{days}", slow, 2, days)
        result[f"archived_{days}_days_mb"] = job.in_own_process(project.folder)[1]
    for days in (365, 3650):
        project = archived_project(folder / f"stored-{days}", slow, 0)
        with Database(project.settings.database.url, ["bench"]) as base, base.write() as connection:
            functions = _functions(_simulated_days(0, days))
            store_functions(connection, "bench", "A-B", functions, provenance_id(connection, {}))
        result[f"stored_{days}_days_mb"] = job.in_own_process(project.folder)[1]
    _, few, many, year, decade = result.values()
    print(
        f"Correlating 2 and 20 days: {few:.0f} and {many:.0f} MB. "
        f"Measuring 1 and 10 years: {year:.0f} and {decade:.0f} MB."
    )
    assert many < 1.15 * few
    assert decade < 1.15 * year
    return result
