"""A library of Green's functions as a folder: library.json, and one .npy file for each station."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from pillan.files.writing import whole_file
from pillan.formats.greens_header import Header, header_of, parse_header
from pillan.formats.textfile import read_bytes
from pillan.model.arrays import Singles
from pillan.model.errors import InputError
from pillan.model.wording import listed
from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.library import COMPONENTS, TERMS, Library, Sampling

HEADER = "library.json"
MAX_STATION_BYTES = 2 * 10**9


def station_file(folder: Path, station: str) -> Path:
    """A star cannot be in a file's name everywhere, so *.STA is kept as _.STA.npy."""
    return folder / f"{station.replace('*', '_')}.npy"


def read_header(folder: Path) -> Header:
    if not (folder / HEADER).exists():
        raise InputError(f"{folder} is not a library of Green's functions: it has no {HEADER}.")
    return parse_header(read_bytes(folder / HEADER), folder / HEADER)


def missing_stations(folder: Path, header: Header) -> list[str]:
    return [each for each in header.stations_m if not station_file(folder, each).exists()]


def read_library(folder: Path) -> Library:
    """Read a library. Its functions stay on disk, and their values are checked on first use."""
    header = read_header(folder)
    if missing := missing_stations(folder, header):
        raise InputError(
            f"The library {folder} is unfinished: it has no functions for {listed(missing)}."
        )
    return Library(
        LocalFrame(*header.origin),
        np.array(header.points_m),
        {name: np.array(place) for name, place in header.stations_m.items()},
        Sampling(header.interval_s, np.array(header.pulse)),
        header.band_hz,
        _StationFiles(folder, header),
        header.method,
        None if header.rock is None else np.array(header.rock),
        header.settings,
        folder.resolve().name,
    )


def write_library(folder: Path, library: Library) -> None:
    """Write a library to a folder that holds none. The header goes last, and completes it."""
    if (folder / HEADER).exists():
        raise InputError(f"{folder} holds a library already.")
    header = header_of(library)
    for station in library.stations_m:
        write_station(folder, station, library.functions[station])
    write_header(folder, header)


def write_header(folder: Path, header: Header) -> None:
    fields = header.model_dump(mode="json")
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
    with whole_file(folder / HEADER) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def write_station(folder: Path, station: str, functions: Singles) -> None:
    with whole_file(station_file(folder, station)) as file:
        np.save(file, np.asarray(functions, "<f4"))


class _StationFiles(Mapping[str, Singles]):
    def __init__(self, folder: Path, header: Header) -> None:
        shape = (len(header.points_m), len(COMPONENTS), len(TERMS), len(header.pulse))
        self._paths = {each: station_file(folder, each) for each in header.stations_m}
        self._arrays = {name: _mapped(path, shape) for name, path in self._paths.items()}
        self._checked: set[str] = set()

    def __getitem__(self, station: str) -> Singles:
        with np.errstate(over="ignore"):
            functions = np.asarray(self._arrays[station], np.float32)
        if station not in self._checked:
            if not np.isfinite(functions).all():
                raise InputError(f"{self._paths[station]} holds values that are not finite.")
            if not functions.any():
                raise InputError(f"{self._paths[station]} holds only zeros.")
            self._checked.add(station)
        return functions

    def __contains__(self, station: object) -> bool:
        return station in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def _mapped(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    if read_bytes(path, first=6, unpack=False) != b"\x93NUMPY":
        raise InputError(f"{path} is not a NumPy .npy file.")
    try:
        array: np.ndarray = np.load(path, mmap_mode="r")
    except Exception:  # NumPy's header parser lets errors of many kinds through
        raise InputError(f"{path} is damaged or incomplete.") from None
    if array.dtype.kind != "f":
        raise InputError(f"{path} holds {array.dtype.name} values, and not real numbers.")
    if array.shape != shape:
        raise InputError(
            f"{path} has the shape {array.shape}, but {HEADER} calls for {shape}: "
            "points, components, terms and samples."
        )
    if array.nbytes > MAX_STATION_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_STATION_BYTES // 10**9} GB.")
    return array
