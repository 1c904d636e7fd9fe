"""The picks in a table that has a row for each."""

from dataclasses import replace

from pillan.formats.catalogue.values import phase_of, station_name, text_or_none
from pillan.formats.table import Fields, ReadOptions, Table, has_time, read_numbers, read_times
from pillan.model.catalogue import Pick
from pillan.model.errors import InputError

PICK_FIELDS: Fields = {
    "origin": "origin time, event time, tiempo origen, tiempo de origen, hora origen,"
    "hora de origen, event datetime, event timestamp, origin, ot",
    "pick_time": "pick time, arrival time, phase time, tiempo de llegada, hora de llegada,"
    "tiempo de arribo, llegada, arribo, arrival timestamp, pick timestamp",
    "station": "seed id, nslc, trace id, station, station code, station id, estación, sta, stn",
    "network": "network, network code, net, red",
    "channel": "channel, channel code, cha, chan, canal, component, componente, seedchan",
    "phase": "phase, fase, phase hint, phase type, phase name, pha, iphase",
    "error": "pick error, pick uncertainty, uncertainty, error, incertidumbre",
    "weight": "weight, time weight, peso",
}

_NO_TIME = -(2**63)
_FAILED = "-1"  # what QuakeMigrate writes for a pick that it could not make


def is_pick_table(table: Table) -> bool:
    if "station" not in table and {"P", "S"} <= set(map(phase_of, table.texts("phase"))):
        raise InputError(f"{table.path} lists P and S picks but has no station column.")
    return "station" in table and ("pick_time" in table or "phase" in table)


def read_pick_rows(
    table: Table, options: ReadOptions
) -> tuple[list[int | None], list[Pick | None]]:
    """Return each row's origin time, if the table gives it, and its pick, if it is of P or S."""
    origins_ns, times_ns = _times(table, options)
    if "phase" not in table:
        table.note("There is no phase column, so every pick was taken as P.")
    phases = table.texts("phase") if "phase" in table else ["P"] * len(table)
    errors_s, weights = read_numbers(table, "error"), read_numbers(table, "weight")
    networks, stations, channels = map(table.texts, ("network", "station", "channel"))

    def read(row: int) -> Pick | None:
        time_ns, phase = times_ns[row], phase_of(phases[row])
        if time_ns is None or phase is None:
            return None
        codes = stations[row].rstrip(".").split(".")
        network, code = codes[:2] if len(codes) > 1 else (networks[row], codes[0])
        error_s = errors_s[row]
        channel = text_or_none((codes[3] if len(codes) > 3 else channels[row]).upper(), "channel")
        error_s = error_s if error_s and error_s > 0 else None
        return Pick(station_name(code, network), phase, time_ns, channel, error_s, weights[row])

    picks = table.each_row(read)
    if None in picks:
        table.note("Picks with no time, or of neither P nor S, were left out.")
    return origins_ns, picks


def _times(table: Table, options: ReadOptions) -> tuple[list[int | None], list[int | None]]:
    """A column headed only `time` is the pick's, unless another is plainly that."""
    fields = dict(table.columns)
    origin = table.column("origin")
    if pick := table.column("pick_time"):
        fields["pick_time"] = [replace(pick, cells=["" if c == _FAILED else c for c in pick.cells])]
        has_origin = "time" in fields or ("date" not in fields and has_time(fields))
    else:
        plain = [c for c in fields.get("time", []) if not origin or c.cells is not origin.cells]
        fields["pick_time"], has_origin = plain, bool(origin)
        fields["time"] = [origin] if origin else []
    view = replace(table, columns=fields)

    def read(field: str) -> list[int | None]:
        times = read_times(view, options, field, if_missing=_NO_TIME)
        return [None if time_ns == _NO_TIME else time_ns for time_ns in times.time_ns]

    if not fields["pick_time"] and origin:
        raise InputError(f"{table.path} gives stations and phases but has no pick_time column.")
    return read("time") if has_origin else [None] * len(table), read("pick_time")
