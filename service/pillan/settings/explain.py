"""One plain sentence for a mistake in the settings."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pillan.settings.project import ProjectSettings


def explain(error: ValidationError, path: Path, variables: Mapping[tuple[str, ...], str]) -> str:
    """Name the first wrong setting, where it was given, and what it should be."""
    # A misspelt key also makes the right one missing; the misspelling is the better news.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = problem["loc"]
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]
    keys = tuple(part for part in place if isinstance(part, str))
    source = next((v for at, v in variables.items() if at[: len(keys)] == keys), str(path))
    if problem["type"] == "extra_forbidden":
        nearest = _nearest(place)
        hint = f": did you mean {nearest}?" if nearest else "."
        return f"Unknown setting {name} in {source}{hint}"
    if problem["type"] == "missing":
        return f"Setting {name} is missing from {source}."
    if problem["type"] == "model_type" and isinstance(place[-1], int):
        first_key = next(iter(_section_at(place).model_fields))
        return f"Setting {name} in {source} should be a table, as {{ {first_key} = ... }}."
    if problem["type"] in ("model_type", "dict_type"):
        return f"Setting {name} in {source} should be a section, as [{name}]."
    reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    reason = reason.replace("a valid tuple", "a list in square brackets")
    link = " " if reason.startswith("should") else " is wrong: "
    return f"Setting {name} in {source}{link}{reason}."


def section_in(annotation: Any) -> type[BaseModel] | None:
    """Return the section that a field holds, alone or in a list or table."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _section_at(place: Sequence[str | int]) -> type[BaseModel]:
    section: type[BaseModel] = ProjectSettings
    for part in place:
        if field := section.model_fields.get(str(part)):
            section = section_in(field.annotation) or section
    return section


def _nearest(place: Sequence[str | int]) -> str | None:
    key = str(place[-1]).lower()
    siblings = list(_section_at(place[:-1]).model_fields)
    begun = [name for name in siblings if name.startswith(key) or key.startswith(f"{name}_")]
    # Perhaps the key is right and the section wrong.
    elsewhere = dict(reversed(list(_names(ProjectSettings, ""))))
    cutoff = 0.85 if key in elsewhere else 0.7
    if close := get_close_matches(key, siblings, n=1, cutoff=cutoff) or begun:
        return close[0]
    if close := get_close_matches(key, elsewhere, n=1, cutoff=0.8):
        return elsewhere[close[0]]
    return next(iter(get_close_matches(key, siblings, n=1, cutoff=0.5)), None)


def _names(section: type[BaseModel], prefix: str) -> Iterator[tuple[str, str]]:
    for name, field in section.model_fields.items():
        yield name, prefix + name
        if inner := section_in(field.annotation):
            yield from _names(inner, f"{prefix}{name}{'.ID' if name == 'volcanoes' else ''}.")
