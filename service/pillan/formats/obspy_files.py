"""SAC and the other waveform formats that ObsPy reads.

The format plug-ins are called directly, because `obspy.read` takes a name for a pattern or a
URL and unpacks archives.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pillan.formats.miniseed import check_rate
from pillan.model.channel import channel_id
from pillan.model.errors import InputError
from pillan.model.segment import Segment

MAX_WHOLE_FILE_BYTES = 400_000_000
"""These formats are loaded whole. It is a day of SAC at 1,000 Hz."""

# MSEED has its own reader, unpickling runs code, and WAV carries neither station nor time.
_NEVER = frozenset({"MSEED", "PICKLE", "WAV"})
# Tables that point to other files. ObsPy loads a whole candidate to recognise them.
_INDEX_FORMATS = frozenset({"CSS", "NNSA_KB_CORE"})
_MAX_INDEX_BYTES = 2**24
_SAC_PRECISION = 3e-7


@cache
def _plugin(name: str, function: str) -> Callable[..., Any]:
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    package = ENTRY_POINTS["waveform"][name].dist.name
    loaded: Callable[..., Any] = buffered_load_entry_point(
        package, f"obspy.plugin.waveform.{name}", function
    )
    return loaded


def obspy_format(path: Path) -> str | None:
    """Return ObsPy's name for the file's format, or None if it knows none."""
    from obspy.core.util.base import ENTRY_POINTS

    if path.stat().st_size > MAX_WHOLE_FILE_BYTES:
        return None
    passed_over = _NEVER | _INDEX_FORMATS if path.stat().st_size > _MAX_INDEX_BYTES else _NEVER
    names: list[str] = [name for name in ENTRY_POINTS["waveform"] if name not in passed_over]
    return next((name for name in names if _is_format(path, name)), None)


def _is_format(path: Path, name: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(_plugin(name, "isFormat")(str(path.absolute())))
    except Exception:  # on a foreign file, a plug-in may fail in any way
        return False


def read_with_obspy(path: Path, name: str, warn: Callable[[str], None]) -> Iterator[Segment]:
    """Yield the traces of a file in format `name`. Masked samples come as NaN."""
    try:
        with warnings.catch_warnings(action="ignore"):
            stream = _plugin(name, "readFormat")(str(path.absolute()))
    except Exception as error:  # the plug-ins share no error class
        warn(f"{path}: skipped, as it is damaged {name} ({' '.join(str(error).split())[:120]}).")
        return
    for trace in stream:
        stats, samples = trace.stats, trace.data
        if samples.dtype.kind not in "iuf" or not len(samples):
            continue
        if not 0 < stats.sampling_rate < np.inf:
            warn(f"{path}: skipped a trace that has no sample rate.")
            continue
        try:
            check_rate(_rate_hz(stats))
            channel = channel_id(stats.network, stats.station, stats.location, stats.channel)
        except InputError as error:
            warn(f"{path}: skipped a trace, as {str(error).rstrip('.')}.")
            continue
        if np.ma.is_masked(samples):
            samples = samples.astype(np.float64).filled(np.nan)
        native = np.asarray(samples, dtype=samples.dtype.newbyteorder("="))
        yield Segment(channel, stats.starttime.ns, _rate_hz(stats), native)


def lone_trace(path: Path, max_samples: int) -> tuple[NDArray[Any], float, str]:
    """Return the samples, rate and station code of a SAC or miniSEED file that holds one trace.

    The code is as it stands, since a correlation function's is seldom a SEED one.
    """
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    if path.stat().st_size > 16 * max_samples:
        raise InputError(f"{path} is too large: the limit is {max_samples:,} samples.")
    name = next((each for each in ("SAC", "MSEED", "SACXY") if _is_format(path, each)), None)
    if name is None:
        raise InputError(f"{path} cannot be read as SAC or miniSEED.")
    try:
        with warnings.catch_warnings(action="ignore"):
            stream = _plugin(name, "readFormat")(str(path.absolute()))
    except Exception as error:  # the plug-ins share no error class
        raise InputError(f"{path} is damaged ({' '.join(str(error).split())[:120]}).") from None
    if len(stream) != 1:
        raise InputError(f"{path} holds {len(stream)} traces, where one unbroken one is needed.")
    stats, samples = stream[0].stats, stream[0].data
    if samples.dtype.kind not in "iuf" or not 0 < stats.sampling_rate < np.inf:
        raise InputError(f"{path} holds no samples with a rate.")
    if len(samples) > max_samples:
        raise InputError(f"{path} is too large: the limit is {max_samples:,} samples.")
    return samples, _rate_hz(stats), stats.station


def write_function_sac(path: Path, samples: NDArray[Any], rate_hz: float, day_ns: int) -> None:
    """Write a correlation function, with its middle sample at the start of its day."""
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    trace = SACTrace(data=np.array(samples, dtype=np.float32), delta=1 / rate_hz, kcmpnm="ZZ")
    trace.reftime = UTCDateTime(ns=day_ns)
    trace.b = -(len(samples) // 2) / rate_hz
    with path.open("wb") as file:
        trace.write(file)


def _rate_hz(stats: Any) -> float:
    """Return the rate, for SAC the roundest one that its single-precision interval allows.

    ObsPy rounds that interval to the microsecond, which at 120 Hz is 3 s a day.
    """
    if "sac" not in stats:
        return float(stats.sampling_rate)
    rate_hz = 1 / float(stats.sac.delta)
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 9))
    return next(rate for rate in rounded if abs(rate / rate_hz - 1) < _SAC_PRECISION)
