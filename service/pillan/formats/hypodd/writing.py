"""hypoDD's files, written for other programs or for a run by hand."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import numpy as np

from pillan.files.writing import drafted, writing
from pillan.formats.hypodd.data import HypoddOrigin, HypoddStation
from pillan.model.arrays import Floats
from pillan.model.time import SECOND_NS, to_datetime
from pillan.science.relocation.differences import Differences
from pillan.science.relocation.double_difference import Relocation
from pillan.science.relocation.normal_equations import Centring

_CHUNK = 50_000
_NO_RMS = -9.0


def write_files(folder: Path, files: Mapping[str, Iterable[str]]) -> None:
    """Replace none of the files until all are whole."""
    with writing(folder), ExitStack() as stack:
        for name, lines in files.items():
            with stack.enter_context(drafted(folder / name)).open("w", encoding="utf-8") as file:
                file.writelines(lines)


def time_lines(
    data: Differences,
    origins: Sequence[HypoddOrigin],
    sites: Sequence[HypoddStation],
    first_travel_s: Floats | None = None,
) -> Iterator[str]:
    """Yield dt.cc or, given each entry's first travel time, dt.ct."""
    order, last = np.lexsort((data.slot, data.second, data.first)), None
    correction = " 0.0" if first_travel_s is None else ""
    for start in range(0, data.size, _CHUNK):
        chunk = order[start : start + _CHUNK]
        columns = (*data[:5], data.time_s if first_travel_s is None else first_travel_s)
        rows = zip(*(each[chunk].tolist() for each in columns), strict=True)
        for first, second, slot, time_s, weight, own_s in rows:
            if (first, second) != last:
                last = first, second
                yield f"# {origins[first].id:9d} {origins[second].id:9d}{correction}\n"
            times = f"{own_s:10.5f}" if correction else f"{own_s:9.4f} {own_s - time_s:9.4f}"
            yield f"{sites[slot // 2].name:7s} {times} {weight:6.4f} {'PS'[slot % 2]}\n"


def origin_lines(origins: Iterable[HypoddOrigin]) -> Iterator[str]:
    for each in origins:
        at = _rounded(each.time_ns, SECOND_NS // 100)
        yield (
            f"{at.year:04d}{at:%m%d  %H%M%S}{at.microsecond // 10_000:02d} {each.latitude:10.6f} "
            f"{each.longitude:11.6f} {each.depth_km:9.3f} {each.magnitude or 0:5.2f} "
            f"0.00 0.00 0.00 {each.id:10d}\n"
        )


def site_lines(sites: Iterable[HypoddStation]) -> Iterator[str]:
    for each in sites:
        yield f"{each.name:7s} {each.latitude:.6f} {each.longitude:.6f} {each.elevation_m:.1f}\n"


def reloc_lines(moved: Sequence[HypoddOrigin], result: Relocation) -> Iterator[str]:
    """Yield the 24 columns of hypoDD.reloc for each event that was not rejected."""
    metres = 1000 * np.hstack([Centring(result.cluster)(result.position_km), result.error_km])
    for index in np.flatnonzero(result.cluster).tolist():
        each, rms_s = moved[index], np.nan_to_num(result.rms_s[index], nan=_NO_RMS)
        at = _rounded(each.time_ns, SECOND_NS // 1000)
        columns = [
            f"{each.id:9d} {each.latitude:10.6f} {each.longitude:11.6f} {each.depth_km:9.3f}",
            *(f"{value:9.1f}" for value in metres[index]),
            f"{at.year:4d} {at.month:2d} {at.day:2d} {at.hour:2d} {at.minute:2d}",
            f"{at.second + at.microsecond / 1e6:6.3f} {each.magnitude or 0:4.1f}",
            *(f"{count:5d}" for count in result.counts[index]),
            f"{rms_s[0]:6.3f} {rms_s[1]:6.3f} {result.cluster[index]:3d}\n",
        ]
        yield " ".join(columns)


def _rounded(time_ns: int, step_ns: int) -> datetime:
    return to_datetime((time_ns + step_ns // 2) // step_ns * step_ns)
