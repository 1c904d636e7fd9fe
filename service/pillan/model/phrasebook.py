"""A language's phrases and numbers, from the en.toml and es.toml of a package."""

import tomllib
from collections.abc import Sequence
from enum import StrEnum
from functools import cache
from importlib.resources import files
from numbers import Integral, Real
from string import Formatter
from typing import Any

_SIGNS = {"decimal": ".", "thousands": ",", "minus": "-"}


class Language(StrEnum):
    EN = "en"
    ES = "es"


@cache
def phrases(package: str, language: Language) -> dict[str, str | list[str]]:
    """Return them by `table.key`. A list of two is the singular and the plural."""
    tables = tomllib.loads(files(package).joinpath(f"{language}.toml").read_text("utf-8"))
    return {f"{name}.{key}": each for name, own in tables.items() for key, each in own.items()}


class Phrasebook(Formatter):
    """Writes numbers with the signs of the `[marks]` table, or else as Python does."""

    def __init__(self, package: str, language: Language) -> None:
        self.language, self._phrases = language, phrases(package, language)
        self._marks = str.maketrans({sign: self._mark(name, sign) for name, sign in _SIGNS.items()})

    def __call__(self, key: str, /, **values: object) -> str:
        """Return a phrase, whose number agrees with `count`."""
        phrase = self._phrases[key]
        if isinstance(phrase, list):
            phrase = phrase[values["count"] != 1]
        return self.format(phrase.replace(" %", self._mark("percent", " %")), **values)

    def name(self, table: str, key: str) -> str:
        """Return the name of a class, rule or fault, or the key itself if it has none."""
        return str(self._phrases.get(f"{table}.{key}", key))

    def listed(self, parts: Sequence[str]) -> str:
        return self("marks.and").join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))

    def format_field(self, value: Any, format_spec: str) -> str:
        if not isinstance(value, Real):
            return str(value)
        if isinstance(value, Integral) and not format_spec:
            return f"{int(value):,}".translate(self._marks)
        sign = "+" * format_spec.startswith("+")
        form = f"{sign}z{format_spec.removeprefix('+') or 'g'}"
        return format(float(value), form).translate(self._marks)

    def _mark(self, name: str, plain: str) -> str:
        return str(self._phrases.get(f"marks.{name}", plain))
