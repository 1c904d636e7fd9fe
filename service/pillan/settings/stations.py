"""Bringing a volcano's stations in pillan.toml up to date. All else in the file stays as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array

from pillan.model.channel import Station
from pillan.model.errors import InputError
from pillan.settings.create import write_settings
from pillan.settings.load import parse_project, read_settings

_ANY_NETWORK = "*"


@dataclass
class StationChanges:
    """Station ids, by what became of them."""

    added: list[str] = field(default_factory=list)
    revised: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    not_given: list[str] = field(default_factory=list)


def seen_from(folder: Path, path: Path) -> Path:
    """A file inside the project folder moves with it; any other stays where it is."""
    folder, path = folder.resolve(), path.resolve()
    return path.relative_to(folder) if path.is_relative_to(folder) else path


def update_stations(
    path: Path, volcano_id: str, stations: Sequence[Station], inventory: Path | None = None
) -> StationChanges:
    """Add or revise `stations`, whole or not at all. What they leave unknown stays as it was."""
    before = read_settings(path)
    document: Any = tomlkit.parse(before)
    if volcano_id not in document.get("volcanoes", {}):
        raise InputError(f"Volcano {volcano_id!r} is set in the environment, and not in {path}.")
    table = document["volcanoes"][volcano_id]
    if "stations" not in table:
        table["stations"] = tomlkit.array()
    changes = _merge(table["stations"], stations)
    if inventory and table.get("inventory") != inventory.as_posix():
        table["inventory"] = inventory.as_posix()
    if (after := tomlkit.dumps(document)) != before:
        parse_project(after, path, {})
        write_settings(path.resolve(), after, keep_mode=True)
    return changes


def _merge(entries: Array | AoT, stations: Sequence[Station]) -> StationChanges:
    changes, untouched = StationChanges(), list(entries)
    for station in stations:
        given = {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in station.stated().items()
        }
        entry = _entry_of(station.id, untouched)
        if entry is None:
            _append(entries, given)
            changes.added.append(station.id)
            continue
        untouched = [each for each in untouched if each is not entry]
        if station.id.startswith(_ANY_NETWORK):
            del given["id"]
        differing = {key: value for key, value in given.items() if entry.get(key) != value}
        for key, value in differing.items():
            entry[key] = value
        (changes.revised if differing else changes.unchanged).append(str(entry["id"]))
    changes.not_given = [str(each["id"]) for each in untouched]
    return changes


def _entry_of(station_id: str, entries: list[Any]) -> Any:
    """Find the entry with that id, or else with that code where one of the two names no network."""
    network, code = station_id.split(".")
    codes = [(str(each["id"]).upper().split("."), each) for each in entries]
    exact = [each for parts, each in codes if parts == [network, code]]
    loose = [each for (net, own), each in codes if own == code and _ANY_NETWORK in (net, network)]
    return next(iter(exact + loose), None)


def _append(entries: Array | AoT, given: dict[str, Any]) -> None:
    if isinstance(entries, AoT):
        entries.append(given)
        return
    pairs = ", ".join(f"{key} = {tomlkit.item(value).as_string()}" for key, value in given.items())
    if not entries:
        entries.multiline(True)
    entries.append(tomlkit.value(f"{{ {pairs} }}"))
