"""Read weather files of any format as one, and report what they held."""

import re
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pillan.formats.sources import FileContents, ImportContents, Report, period, read_sources
from pillan.formats.table import ReadOptions
from pillan.formats.textfile import opening_text, quoted, read_text
from pillan.formats.weather.answer import parse_answer
from pillan.formats.weather.tables import read_weather_table
from pillan.formats.weather.units import parse_units
from pillan.model.errors import InputError
from pillan.model.weather import WeatherRecord
from pillan.model.wording import counted, some

_JSON = re.compile(r'\A\s*(?:\[\s*)?\{|"utc_offset_seconds"\s*:')
_SHOWN = {"temperature_c": "temperature", "precipitation_mm": "precipitation"}
_SHOWN |= {"wind_speed_m_s": "wind"}
_SNOW = {"snow_water_mm": "snow water", "snowfall_cm": "snowfall"}
_VALUES = (*_SHOWN, *_SNOW, "temperature_min_c", "temperature_max_c")
_STATIONS_DESCRIBED = 10


def read_weather(
    paths: Iterable[Path], options: ReadOptions | None = None, *, now_ns: int | None = None
) -> ImportContents[WeatherRecord]:
    """Read files and folders, telling each file's format by its content.

    A model's values for intervals that end after `now_ns`, or after the present, are forecasts
    and are left out.
    """
    chosen = options or ReadOptions()
    parse_units(chosen.units)  # a wrong --units is refused even if no file needs it
    sources, report = read_sources(paths, lambda path: _read_file(path, chosen), "weather")
    every = _joined(sources, report)
    limit_ns = time.time_ns() if now_ns is None else now_ns
    records = [record for record in every if not record.modelled or record.end_ns <= limit_ns]
    if forecasts := len(every) - len(records):
        report.notes.append(f"Left out {counted(forecasts, 'record')} of forecast.")
    _describe(records, report)
    return ImportContents(records, report)


def _read_file(path: Path, options: ReadOptions) -> FileContents[WeatherRecord]:
    if not _JSON.search(opening_text(path)):
        return read_weather_table(path, options)
    text = read_text(path)
    try:
        records = parse_answer(text, options.station)
    except InputError as error:
        raise type(error)(f"{path}: {error}.") from None
    return FileContents(path, "Open-Meteo", records)


def _joined(sources: list[FileContents[WeatherRecord]], report: Report) -> list[WeatherRecord]:
    """Join files that give other variables, or the same again, for one station and interval."""
    joined: dict[tuple[str, int, int], WeatherRecord] = {}
    differing = 0
    for record in (record for source in sources for record in source.records):
        key = (record.station, record.start_ns, record.end_ns)
        if earlier := joined.get(key):
            given = {n: getattr(record, n) for n in _VALUES if getattr(record, n) is not None}
            differing += any(getattr(earlier, n) not in {None, new} for n, new in given.items())
            record = replace(earlier, **given)
        joined[key] = record
    if differing:
        report.notes.append(
            f"The files differ on {counted(differing, 'record')}: the later stands."
        )
    return [joined[key] for key in sorted(joined)]


def _describe(records: list[WeatherRecord], report: Report) -> None:
    stations = [(name, list(own)) for name, own in groupby(records, lambda r: r.station)]
    for name, own in stations[:_STATIONS_DESCRIBED]:
        counts = {
            word: count
            for field, word in (_SHOWN | _SNOW).items()
            if (count := sum(getattr(r, field) is not None for r in own)) or field in _SHOWN
        }
        report.read.append(
            f"{quoted(name)}: {counted(len(own), 'record')} "
            f"{period(own[0].time_ns, own[-1].time_ns)}, "
            f"{', '.join(f'{count:,} with {word}' for word, count in counts.items())}."
        )
    if rest := [quoted(name) for name, _ in stations[_STATIONS_DESCRIBED:]]:
        report.read.append(f"Also the stations {some(rest)}.")
    if not records:
        report.read.append("There is no value to import.")
