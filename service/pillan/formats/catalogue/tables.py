"""A table with a row for each event, or for each pick."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pillan.formats.catalogue.labels import SUBCLASS_LETTERS, are_subclasses
from pillan.formats.catalogue.pick_tables import PICK_FIELDS, is_pick_table, read_pick_rows
from pillan.formats.catalogue.values import (
    DEPTH_RANGE_KM,
    MAGNITUDE_RANGE,
    NO_DEPTH,
    NO_MAGNITUDE,
    checked_event,
)
from pillan.formats.sources import FileContents
from pillan.formats.table import (
    TIME_FIELDS,
    Column,
    Fields,
    ReadOptions,
    Table,
    has_time,
    parse_table,
    read_coordinates,
    read_numbers,
    read_times,
)
from pillan.formats.table.parts import whole
from pillan.formats.textfile import WrongKindError, quoted, refuse
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.errors import InputError
from pillan.model.wording import counted

_ANY_MAGNITUDE = "magnitude, magnitud, mag, preferred magnitude, magnitude value, m"
_FIELDS: Fields = {
    **TIME_FIELDS,
    **PICK_FIELDS,
    "id": "source id, event id, id evento, id del evento, id sismo, evid, dbid, public id, id,"
    "event number, folio",
    "label": "class, clase, event class, event type, tipo de evento, tipo evento, tipo de sismo,"
    "tipo sismo, classification, clasificación, etype, evtype, subclass, type, tipo, typ, label,"
    "etiqueta, category, categoría, kind, event code, código de evento",
    "family": "family, familia, family id, family number, cluster, clustered, cluster id,"
    "cluster number, multiplet",
    "latitude": "latitude, latitud, lat, evla, origin latitude, event latitude",
    "longitude": "longitude, longitud, lon, long, lng, evlo, origin longitude, event longitude",
    "depth": "depth, profundidad, prof, dep, evdp, origin depth, event depth, depth bsl",
    "magnitude": f"{_ANY_MAGNITUDE}, mw, ml, mlv, local magnitude, magnitud local, mag ml,"
    "magnitude ml, magnitud ml, md, duration magnitude, magnitud de duración, mag md, mc, mb",
    "magnitude_type": "magnitude type, mag type, tipo de magnitud, tipo magnitud, tipo mag, mt",
    # These only show that a table is something else.
    "weather": "temperature, temperatura, temperatura del aire, temperature 2m, temp, prcp, tmax,"
    "precipitation, precipitación, precipitación acumulada, rain, velocidad de viento, wind speed,"
    "snow water, swe, wteq, snowfall",
    "count": "count, counts, events, number of events, n events, eventos, número de eventos,"
    "cantidad, conteo",
    # QuakeMigrate's names, which mean other things elsewhere.
    **{name: name for name in ("coa", "dt", "x", "y", "z")},
}
_QUAKEMIGRATE = {"dt": "time", "x": "longitude", "y": "latitude", "z": "depth"}
_EVENT_FIELDS = ("id", "label", "latitude", "magnitude", "depth")
# What REDPy and other programs write for an event in no family, and flags that name none.
_NO_FAMILY = {"-1", "orphan", "expired", "junk", "noise", "single", "true", "false", "yes", "no"}
_DEPTH_UNITS = {"km": 1.0, "m": 0.001, "ft": 0.0003048}
_TYPE_IN_NAME = re.compile(r"(?:mag|magnitude?)?(m[wldcb]v?)|.*(local|dura).*")
_TYPE_IN_CELL = re.compile(r"(m[a-z]{0,3})? ?([-+−.,\d]+) ?\(?(m[a-z]{0,3})?\)?", re.IGNORECASE)


def read_catalogue_table(path: Path, options: ReadOptions) -> FileContents[CatalogueEvent]:
    return parse_table(
        path,
        _FIELDS,
        lambda found: has_time(found) or "pick_time" in found or ("coa" in found and "dt" in found),
        "a time or a date",
        options,
        lambda table: _parse(table, options),
    )


def _parse(table: Table, options: ReadOptions) -> FileContents[CatalogueEvent]:
    path = table.path
    if "coa" in table:
        table.columns.update(
            {new: table.columns[old] for old, new in _QUAKEMIGRATE.items() if old in table}
        )
    if "weather" in table and not any(name in table for name in _EVENT_FIELDS):
        raise WrongKindError(f"{path} holds weather, not events: use `import weather`.")
    table.note_unread()
    if is_pick_table(table):
        return FileContents(path, "table of picks", _from_picks(table, options), table.notes)
    if not has_time(table.columns):
        table.columns["time"] = table.columns["pick_time"]
    times_ns: list[int | None] = list(_event_times(table, options))
    return FileContents(path, "table", _events(table, times_ns, {}), table.notes)


def _event_times(table: Table, options: ReadOptions) -> list[int]:
    times = read_times(table, options)
    refuse(
        table.bad_row(row, "it gives only a month, and an event needs its day and time")
        for row, resolution in enumerate(times.resolution)
        if resolution == "month"
    )
    undated = times.resolution.count("day")
    if undated == len(table) and (count := table.column("count")):
        raise WrongKindError(
            f"{table.path} holds counts by day in {quoted(count.heading.text)}, "
            "but a catalogue needs a row for each event."
        )
    if undated:
        table.note(f"{counted(undated, 'event')} had no time of day, and went at midnight.")
    return times.time_ns


def _from_picks(table: Table, options: ReadOptions) -> list[CatalogueEvent]:
    origins_ns, picks = read_pick_rows(table, options)
    ids = [whole(text) for text in table.texts("id")]
    if "phase" not in table and "id" not in table and not any(origins_ns):
        # Each row is an event, timed at the station that saw it best.
        own_picks = {row: [pick] for row, pick in enumerate(picks) if pick}
        return _events(table, origins_ns, own_picks, only=list(own_picks))
    first_rows: dict[tuple[str, int | None], int] = {}
    by_row: dict[int, list[Pick]] = {}
    refuse(
        table.bad_row(row, "the pick names no event")
        for row, origin_ns in enumerate(origins_ns)
        if "id" in table and not ids[row] and origin_ns is None
    )
    for row, pick in enumerate(picks):
        if pick or origins_ns[row] is not None:
            own = by_row.setdefault(first_rows.setdefault((ids[row], origins_ns[row]), row), [])
            own += [pick] if pick else []
    if "id" in table or any(origins_ns):
        return _events(table, origins_ns, by_row, only=list(by_row))
    # A file of one event's picks is named after it.
    try:
        return [checked_event(None, source_id=table.path.stem, picks=p) for p in by_row.values()]
    except InputError:
        raise InputError(
            f"{table.path} holds the picks of several events, but no event_id or event_time column."
        ) from None


def _events(
    table: Table,
    times_ns: list[int | None],
    picks: dict[int, list[Pick]],
    only: list[int] | None = None,
) -> list[CatalogueEvent]:
    latitudes, longitudes = read_coordinates(table)
    depths_km, magnitudes = _depths_km(table), _magnitudes(table)
    labels, ids = table.texts("label"), table.texts("id")
    letters = SUBCLASS_LETTERS if are_subclasses(set(labels)) else {}
    family_names = _family_names(table)

    def read(row: int) -> CatalogueEvent:
        return checked_event(
            times_ns[row],
            label=labels[row],
            event_class=letters.get(labels[row]),
            family=family_names[row],
            source_id=whole(ids[row]),
            latitude=latitudes[row],
            longitude=longitudes[row],
            depth_km=depths_km[row],
            magnitude=magnitudes[row][0],
            magnitude_type=magnitudes[row][1],
            picks=picks.get(row, ()),
        )

    return table.each_row(read, only)


def _family_names(table: Table) -> list[str | None]:
    def name_of(text: str) -> str | None:
        with suppress(ValueError):
            text = f"{float(text.replace(',', '.')):.15g}"  # a spreadsheet's 7.0 is 7
        return None if text.lower() in _NO_FAMILY else text

    texts = table.texts("family")
    names = {text: name_of(text) for text in set(texts)}
    return [names[text] for text in texts]


def _depths_km(table: Table) -> list[float | None]:
    column = table.column("depth")
    in_metres = column is not None and column.unit in {"m", "ft"}
    depths = read_numbers(table, "depth", units=_DEPTH_UNITS, unknown=NO_DEPTH, thousands=in_metres)
    hint = "" if column and column.unit else ": if it is in metres, head the column depth_m"
    refuse(
        table.bad_cell(row, column, f"is not a depth between -10 and 800 km{hint}")
        for row, depth in enumerate(depths)
        if column and depth is not None and not DEPTH_RANGE_KM[0] <= depth <= DEPTH_RANGE_KM[1]
    )
    return [depth and round(depth, 9) for depth in depths]


def _magnitudes(table: Table) -> list[tuple[float | None, str | None]]:
    """Return each row's first magnitude, with the type from its cell, a column or the heading."""
    found: list[tuple[float | None, str | None]] = [(None, None)] * len(table)
    stated = table.texts("magnitude_type")
    for column in table.columns.get("magnitude", [])[::-1]:
        cells = [_split_type(cell) for cell in column.cells]
        bare = replace(column, cells=[number for number, _ in cells])
        values = read_numbers(
            replace(table, columns={"magnitude": [bare]}),
            "magnitude",
            within=MAGNITUDE_RANGE,
            unknown=NO_MAGNITUDE,
        )
        heading_type = _type_in_heading(column)
        for row, value in enumerate(values):
            if value is not None:
                found[row] = (value, cells[row][1] or heading_type or stated[row])
    return found


def _split_type(cell: str) -> tuple[str, str | None]:
    found = _TYPE_IN_CELL.fullmatch(cell)
    return (found[2], found[1] or found[3]) if found else (cell, None)


def _type_in_heading(column: Column) -> str | None:
    found = _TYPE_IN_NAME.fullmatch(column.name) or _TYPE_IN_NAME.fullmatch(column.unit or "")
    return found and (found[1] or found[2][0])
