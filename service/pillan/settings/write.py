"""A new pillan.toml, the list of defaults and the reference, made from the sections themselves."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pillan.model.channel import Station
from pillan.model.errors import InputError
from pillan.settings.base import ESSENTIAL
from pillan.settings.explain import section_in
from pillan.settings.project import ProjectSettings, VolcanoSections, VolcanoSettings

_HEADER = """\
# Settings of pillan. A line such as `#port = 8000` shows a default: remove the # to change it.
# `pillan settings` prints all the other settings, and `pillan settings trigger` one section's.
# Paths are relative to this file. `pillan check` tries everything that it names."""
_VOLCANO = "volcanoes.ID"


def volcano_id_for(name: str) -> str:
    """Return an id that is safe in addresses and file names: Láscar becomes lascar."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", plain)[:64].strip("-") or "volcano"


def project_text(
    name: str,
    stations: Sequence[Station] = (),
    servers: Sequence[str] = (),
    summit: tuple[float, float] | None = None,
    inventory: Path | None = None,
    timezone: str | None = None,
    simulated: bool = False,
) -> str:
    """Return a pillan.toml for one volcano, with what is given and the essential settings."""
    given = {
        "name": name,
        "summit": summit,
        "timezone": timezone,
        "inventory": inventory,
        "simulated": simulated or None,
        "stations": stations,
    }
    values: dict[str, Mapping[str, object]] = {_VOLCANO: given}
    values["seedlink"] = {"servers": servers or None}
    parts = [_HEADER]
    for title, section in _every_section().items():
        own = values.get(title, {})
        fields = {
            key: field
            for key, field in _own_fields(section).items()
            if ESSENTIAL in field.metadata or own.get(key) is not None
        }
        if fields:
            heading = f"volcanoes.{volcano_id_for(name)}" if title == _VOLCANO else title
            parts.append(_table(heading, "", fields, own))
    return "\n\n".join(parts) + "\n"


def defaults_text(only: str | None = None) -> str:
    """Return every setting as a comment at its default, or those of one section and its parts."""
    sections = _every_section()
    tables = [
        _table(title, _about(section), _own_fields(section), {})
        for title, section in sections.items()
        if only is None or f"{title}.".startswith(f"{only}.")
    ]
    if not tables:
        known = ", ".join(sorted({title.partition(".")[0] for title in sections}))
        raise InputError(f"There is no section {only!r}: the settings have {known}.")
    return "\n\n".join(tables) + "\n"


def reference_markdown() -> str:
    """Return a Markdown table for each section."""
    return "\n".join(line for entry in _every_section().items() for line in _reference(*entry))


def _reference(title: str, section: type[BaseModel]) -> Iterator[str]:
    yield from (f"### `[{title}]`", "", _about(section), "")
    yield from ("| Key | Default | Meaning |", "| --- | --- | --- |")
    fields = _own_fields(section)
    for key, field in fields.items():
        default = "required" if field.is_required() else "none"
        if not field.is_required() and field.default is not None:
            default = f"`{_toml(field.default)}`"
        yield f"| `{key}` | {default} | {' '.join((field.description or '').split())} |"
    yield ""
    for key, field in fields.items():
        if entry := section_in(field.annotation):
            yield from _reference(f"[{title}.{key}]", entry)


def _every_section() -> dict[str, type[BaseModel]]:
    return {_VOLCANO: VolcanoSettings, **dict(_sections(ProjectSettings))}


def _sections(parent: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    # The service's sections come first, since they are the ones that a new user looks for.
    for name in sorted(parent.model_fields, key=VolcanoSections.model_fields.__contains__):
        if isinstance(default := parent.model_fields[name].default, BaseModel):
            yield prefix + name, type(default)
            yield from _sections(type(default), f"{prefix}{name}.")


def _own_fields(section: type[BaseModel]) -> dict[str, FieldInfo]:
    fields = section.model_fields.items()
    return {key: field for key, field in fields if not isinstance(field.default, BaseModel)}


def _about(section: type[BaseModel]) -> str:
    return " ".join((section.__doc__ or "").split())


def _table(
    title: str, about: str, fields: dict[str, FieldInfo], given: Mapping[str, object]
) -> str:
    lines = [*_comment(about), f"[{title}]"]
    for key, field in fields.items():
        lines += _comment(field.description or "")
        if given.get(key) is not None:
            lines.append(f"{key} = {_toml(given[key])}")
        else:
            has_default = not field.is_required() and field.default is not None
            lines.append(f"#{key} = {_toml(field.default) if has_default else ''}")
    return "\n".join(line.rstrip() for line in lines)


def _comment(text: str) -> list[str]:
    plain = " ".join(text.replace("`", "").split())
    return textwrap.wrap(plain, 100, initial_indent="# ", subsequent_indent="# ")


def _toml(value: object) -> str:
    if isinstance(value, Station):
        pairs = (f"{key} = {_toml(each)}" for key, each in value.stated().items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], Station):
            return "[\n" + "".join(f"    {_toml(each)},\n" for each in value) + "]"
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, Path):
        value = value.as_posix()
    # JSON's strings, numbers and booleans are TOML's, but for this one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
