"""Daily correlation functions from an MSNoise stack folder, or from a table that names files."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pillan.formats.obspy_files import lone_trace
from pillan.formats.sources import Report, files_in
from pillan.formats.table import (
    TIME_FIELDS,
    ReadOptions,
    Table,
    parse_table,
    read_numbers,
    read_times,
)
from pillan.formats.table.table import MISSING
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError
from pillan.model.noise import NETWORK, DailyFunction, Origin, pair_name
from pillan.model.time import DAY_NS, floor_to, format_day, parse_time, to_datetime
from pillan.model.wording import counted, some

MAX_SAMPLES = 1_000_001

_FIELDS = {
    "date": f"{TIME_FIELDS['date']}, day, día, time",
    "file": "file, file name, path, file path, archivo, fichero, nombre de archivo, ruta",
    "pair": "pair, station pair, par, par de estaciones",
    "coverage": "coverage, cobertura",
}
_PAIR = re.compile(r"[A-Z0-9][A-Z0-9._-]{0,63}")
_DAY_FILE = re.compile(r"(\d{4}-\d\d-\d\d)\.(?:mseed|sac)", re.IGNORECASE)
_STACK_FOLDER = re.compile(r"\d{3}_DAYS")
_DAILY_FOLDER = "001_DAYS"
_UNNAMED = "IMPORTED"


class CorrelationFile(NamedTuple):
    """One function that is still on disk."""

    pair: str
    day_ns: int
    path: Path
    coverage: float | None = None


def find_correlations(
    paths: Iterable[Path], options: ReadOptions, pair: str | None = None
) -> tuple[list[CorrelationFile], Report]:
    """Return the functions by pair and day, having read each once, so that none can fail later.

    `pair` names the functions of a table that has no such column.
    """
    found: dict[tuple[str, int], CorrelationFile] = {}
    report, pair = Report(), None if pair is None else checked_pair(pair)
    for path in dict.fromkeys(paths):
        is_folder = path.is_dir()
        for entry in (
            _in_folder(path, report) if is_folder else _in_table(path, options, pair, report)
        ):
            other = found.setdefault(entry[:2], entry)
            if other.path.resolve() != entry.path.resolve():
                raise InputError(
                    f"{other.path} and {entry.path} are both {entry.pair} on "
                    f"{format_day(entry.day_ns)}: import one of them, or add a column `pair`."
                )
    days_ns, pairs = [day_ns for _, day_ns in found], sorted({name for name, _ in found})
    report.read.append(
        f"Read {counted(len(found), 'function')} of {counted(len(pairs), 'pair')} ({some(pairs)}), "
        f"from {format_day(min(days_ns))} to {format_day(max(days_ns))}."
    )
    return [found[key] for key in sorted(found)], report


def read_function(entry: CorrelationFile) -> DailyFunction:
    return _read(entry)[0]


def checked_pair(text: str) -> str:
    """Return the name as it is stored: MSNoise's YA_UV05_YA_UV06 becomes YA.UV05-YA.UV06."""
    name = text.strip().upper()
    if "-" not in name:
        parts = re.split(r"[_: ]", name)
        if len(parts) in (2, 4, 6):
            halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
            name = pair_name(*(".".join(each[:2]) for each in halves))
    if not _PAIR.fullmatch(name) or name == NETWORK.upper():
        raise InputError(f"{quoted(text)} is no name for a pair: write it as HV.JOKA-HV.STCD.")
    return name


def _read(entry: CorrelationFile) -> tuple[DailyFunction, str]:
    """Return the function, and the station that its header names."""
    samples, rate_hz, station = lone_trace(entry.path, MAX_SAMPLES)
    if len(samples) % 2 == 0 or len(samples) < 3:
        raise InputError(
            f"{entry.path} has {counted(len(samples), 'sample')}, so no middle one to be zero lag."
        )
    with np.errstate(over="ignore"):
        samples = samples.astype(np.float32)
    if not np.isfinite(samples).all() or not np.ptp(samples):
        raise InputError(f"{entry.path} is flat, or holds samples that are not numbers.")
    origin = Origin((rate_hz,), (0.0, rate_hz / 2))
    return DailyFunction(entry.day_ns, samples, rate_hz, origin, entry.coverage), station


def _in_table(
    path: Path, options: ReadOptions, pair: str | None, report: Report
) -> list[CorrelationFile]:
    entries, notes = parse_table(
        path,
        _FIELDS,
        lambda own: "date" in own and "file" in own,
        "`date` and `file`",
        options,
        lambda table: (_entries(table, options, pair), table.notes),
    )
    report.notes += notes
    return entries


def _entries(table: Table, options: ReadOptions, pair: str | None) -> list[CorrelationFile]:
    times, coverages = read_times(table, options), read_numbers(table, "coverage", within=(0, 1))
    names, pairs = table.texts("file"), table.texts("pair")

    def read(row: int) -> CorrelationFile:
        # A bare date means that day, in whatever zone it was read.
        date = to_datetime(times.time_ns[row]).astimezone(times.zone).date().isoformat()
        if names[row].lower() in MISSING:
            raise InputError("it names no file")
        path = table.path.parent / names[row].replace("\\", "/")
        entry = CorrelationFile("", parse_time(date), path, coverages[row])
        station = _read(entry)[1]
        named = checked_pair(pairs[row]) if pairs[row] else pair or _header_pair(station)
        return entry._replace(pair=named)

    return table.each_row(read)


def _header_pair(station: str) -> str:
    try:
        return checked_pair(station)
    except InputError:
        return _UNNAMED


def _in_folder(folder: Path, report: Report) -> Iterator[CorrelationFile]:
    """MSNoise writes STACKS/FILTER/001_DAYS/COMPONENTS/PAIR/DATE.MSEED."""
    folder = folder.resolve()
    files = [each for each in _day_files(folder) if len(each.parts) > 4]
    if not files:
        raise InputError(
            f"The folder {folder} holds no MSNoise stack such as ZZ/PAIR/2010-09-01.MSEED: "
            "for other files, name a table with the columns `date` and `file`."
        )
    stacks = {each.parts[-4] for each in files if _STACK_FOLDER.fullmatch(each.parts[-4])}
    if stacks:
        files = [each for each in files if each.parts[-4] == min(stacks)]
        if min(stacks) != _DAILY_FOLDER:
            report.notes.append(f"The functions of {min(stacks)} are moving stacks already.")
        elif len(stacks) > 1:
            report.notes.append(f"Passed over the moving stacks {some(sorted(stacks)[1:])}.")
        if others := sorted({each.parts[-3] for each in files} - {"ZZ"}):
            if not (files := [each for each in files if each.parts[-3] == "ZZ"]):
                raise InputError(f"{folder} holds {some(others)}, and only ZZ is read.")
            report.notes.append(f"Passed over the components {some(others)}.")
        if len(filters := sorted({each.parents[3] for each in files})) > 1:
            raise InputError(f"{folder} holds several filters: name one, such as {filters[0]}.")
    for path in files:
        try:
            entry = CorrelationFile(
                checked_pair(path.parent.name), floor_to(parse_time(path.stem), DAY_NS), path
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        _read(entry)
        yield entry


def _day_files(folder: Path) -> list[Path]:
    """Where a day was written in both formats, miniSEED is taken."""
    found = (each for each in files_in(folder, also={".mseed"}) if _DAY_FILE.fullmatch(each.name))
    return sorted(
        {
            e.with_suffix(""): e for e in sorted(found, key=lambda e: str(e).lower(), reverse=True)
        }.values()
    )
