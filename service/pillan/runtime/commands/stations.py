"""Importing stations, which changes the settings and not the database."""

from collections.abc import Sequence
from pathlib import Path

from pillan.formats.stations import is_station_xml, read_station_files
from pillan.formats.table import ReadOptions
from pillan.model.wording import listed
from pillan.settings.project import Volcano
from pillan.settings.stations import seen_from, update_stations


def import_stations(
    settings_file: Path, volcano: Volcano, paths: Sequence[Path], options: ReadOptions
) -> list[str]:
    """Add stations to the settings file, or revise their positions. Returns what was done."""
    lines: list[str] = []
    network = read_station_files(paths, options, lines)
    described = [each.resolve() for each in paths if is_station_xml(each)]
    inventory = volcano.settings.inventory or next(iter(described), None)
    is_new = inventory is not None and volcano.settings.inventory is None
    named = seen_from(settings_file.resolve().parent, inventory) if inventory and is_new else None
    changes = update_stations(settings_file, volcano.id, network, named)
    groups = {
        "Added": changes.added,
        "Revised": changes.revised,
        "Already up to date:": changes.unchanged,
        "Not in these files, and kept:": changes.not_given,
    }
    lines += [f"{word} {listed(ids)}." for word, ids in groups.items() if ids]
    if inventory and (is_new or set(described) - {inventory.resolve()}):
        lines.append(f"Responses come from {inventory} alone, as the setting `inventory` says.")
    if not volcano.stations:
        lines.append(f"{volcano.title} now takes only the channels of these stations.")
    if changes.added or changes.revised or is_new:
        lines.append(f"Wrote {settings_file}. A running service needs a restart.")
    return lines
