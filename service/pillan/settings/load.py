"""Reading pillan.toml and the environment into one checked value."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pillan.files.text import decode
from pillan.model.errors import InputError, SettingsError
from pillan.model.nesting import MAX_NESTING, check_toml_nesting, read_json
from pillan.settings.explain import explain
from pillan.settings.project import Project, ProjectSettings, Volcano, VolcanoSections

FILE_NAME = "pillan.toml"
MAX_SETTINGS_BYTES = 1_000_000
_PREFIX = "PILLAN_"
_VOLCANO_ID = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")
_SQLITE_FILE = re.compile(r"(sqlite(?:\+\w+)?:///)(.+)")

Table = dict[str, Any]


def load_project(path: Path | None = None, environ: Mapping[str, str] | None = None) -> Project:
    """Read `path`, or the file that PILLAN_CONFIG names, or pillan.toml in the current folder.

    The environment overrides the file's top-level sections, and a volcano's own override both.
    """
    environ = os.environ if environ is None else environ
    path = settings_path(path, environ)
    return parse_project(read_settings(path), path, environ)


def default_volcano() -> Volcano:
    """Return a volcano with the default settings and the environment's, for work on loose files."""
    return parse_project('volcanoes.any.name = "Any"', Path(FILE_NAME), os.environ).volcano()


def settings_path(path: Path | None, environ: Mapping[str, str]) -> Path:
    path = path or Path(environ.get("PILLAN_CONFIG") or FILE_NAME)
    return path / FILE_NAME if path.is_dir() else path


def parse_project(text: str, path: Path, environ: Mapping[str, str]) -> Project:
    """Check `text` as if it were the file at `path`."""
    try:
        check_toml_nesting(text)
        table = tomllib.loads(text)
    except InputError as error:
        raise SettingsError(f"Cannot read {path}: {error}.") from None
    except ValueError as error:  # also for a whole number of thousands of digits
        raise SettingsError(f"{path} is not valid TOML: {error}.") from None
    variables = _apply_environment(table, environ)
    _inherit(table)
    folder = path.resolve().parent
    try:
        settings = ProjectSettings.model_validate(table)
    except ValidationError as error:
        raise SettingsError(explain(error, path, variables)) from None
    _check_volcanoes(settings, path)
    return Project(folder, _anchored(settings, folder))


def read_settings(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SETTINGS_BYTES + 1)
    except FileNotFoundError:
        raise SettingsError(
            f"There is no {path}: run `pillan init --name NAME`, or name the file with --config."
        ) from None
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_SETTINGS_BYTES:
        raise SettingsError(f"{path} is larger than the limit of {MAX_SETTINGS_BYTES // 10**6} MB.")
    try:
        return decode(raw, path)
    except InputError as error:
        raise SettingsError(str(error)) from None


def sqlite_file(url: str) -> Path | None:
    """Return the file that a database's URL names, if it names one."""
    found = _SQLITE_FILE.fullmatch(url)
    return Path(found[2].partition("?")[0]) if found else None


def _apply_environment(table: Table, environ: Mapping[str, str]) -> dict[tuple[str, ...], str]:
    """Put each PILLAN_SECTION__KEY into `table`, and return the variables by their place."""
    variables = {}
    for name, text in sorted(environ.items()):
        if not (name.startswith(_PREFIX) and "__" in name):
            continue
        *sections, key = place = tuple(name.removeprefix(_PREFIX).lower().split("__"))
        if len(place) > MAX_NESTING:
            raise SettingsError(f"{name[:40]}... nests deeper than the limit of {MAX_NESTING}.")
        inner = table
        for section in sections:
            inner = inner.setdefault(section, {})
            if not isinstance(inner, dict):
                raise SettingsError(f"{name} names no setting, since {section} is not a section.")
        inner[key] = _list_or_text(name, text)
        variables[place] = name
    return variables


def _list_or_text(name: str, text: str) -> object:
    if text.lstrip().startswith(("[", "{")):
        try:
            return read_json(text)
        except InputError as error:
            raise SettingsError(f"Cannot read {name}: {error}.") from None
        except ValueError:
            return text
    return text


def _inherit(table: Table) -> None:
    volcanoes = table.get("volcanoes")
    for volcano in volcanoes.values() if isinstance(volcanoes, dict) else ():
        if isinstance(volcano, dict):
            for name in VolcanoSections.model_fields.keys() & table.keys():
                volcano[name] = _overlaid(table[name], volcano.get(name, {}))


def _overlaid(base: object, override: object) -> object:
    if not (isinstance(base, dict) and isinstance(override, dict)):
        return override
    return base | {key: _overlaid(base.get(key), value) for key, value in override.items()}


def _check_volcanoes(settings: ProjectSettings, path: Path) -> None:
    if not settings.volcanoes:
        raise SettingsError(f"{path} names no volcano: add [volcanoes.ID] with a name.")
    for volcano_id, volcano in settings.volcanoes.items():
        where = f"In {path}, volcano {volcano_id!r}"
        if not _VOLCANO_ID.fullmatch(volcano_id):
            raise SettingsError(f"{where} needs an id of lower-case letters, digits, - and _.")
        if not volcano.stations and len(settings.volcanoes) > 1:
            raise SettingsError(f"{where} needs a list of stations, since there are several.")
        ids = [station.id for station in volcano.stations]
        if twice := sorted({each for each in ids if ids.count(each) > 1}):
            raise SettingsError(f"{where} lists station {twice[0]} twice.")
        for receiver in volcano.alerts.receivers:
            if unknown := sorted(set(receiver.volcanoes) - set(settings.volcanoes)):
                raise SettingsError(
                    f"In {path}, receiver {receiver.name} names volcano {unknown[0]!r}, "
                    f"but the settings have {', '.join(settings.volcanoes)}."
                )


def _anchored(settings: ProjectSettings, folder: Path) -> ProjectSettings:
    """Make paths relative to the project folder, wherever the command is run from."""

    def anchor(value: Any) -> Any:
        if isinstance(value, Path):
            try:
                return folder / value.expanduser()
            except RuntimeError:
                raise SettingsError(f"The path {value} names an unknown home folder.") from None
        if isinstance(value, dict):
            return {key: anchor(each) for key, each in value.items()}
        if hasattr(type(value), "model_fields"):
            return value.model_copy(update=anchor(dict(value)))
        return value

    anchored: ProjectSettings = anchor(settings)
    if sqlite := _SQLITE_FILE.fullmatch(settings.database.url):
        url = f"{sqlite[1]}{folder / sqlite[2]}"
        return anchored.model_copy(
            update={"database": settings.database.model_copy(update={"url": url})}
        )
    return anchored
