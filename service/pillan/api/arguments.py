"""Arguments as a Python user gives them, turned into what the commands' functions take."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from enum import StrEnum
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any, Literal, ParamSpec, TypeAlias, TypeVar, get_args, get_origin

import numpy as np
import pandas as pd
from obspy import UTCDateTime
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from pillan.model.classes import EventClass, classes_or_none
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.queries.selection import parse_span
from pillan.store.columns import MAX_ID

Time: TypeAlias = str | date | datetime | np.datetime64 | UTCDateTime
"""ISO 8601 text or a time object, a pandas Timestamp included. With no zone it is UTC."""
FilePath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = FilePath | Iterable[FilePath]
Names: TypeAlias = str | Iterable[str]
"""One name, or several."""
Count: TypeAlias = Annotated[int, Field(ge=1, le=1024)]
Size: TypeAlias = Annotated[int, Field(ge=1)]

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Choice = TypeVar("Choice", bound=StrEnum)

_SCALARS = {bool, int, float, str, type(None)}


def checked(call: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Check numbers, flags and text against their annotations, as the command line does options.

    A NumPy number, as a DataFrame gives it, becomes Python's. Other arguments are the call's own
    to check, with the functions below.
    """
    signature = inspect.signature(call)

    @wraps(call)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        given = signature.bind(*args, **kwargs)
        for name, value in given.arguments.items():
            if _is_scalar(annotation := signature.parameters[name].annotation):
                given.arguments[name] = _valid(name, annotation, value)
        return call(*given.args, **given.kwargs)

    return run


def _is_scalar(annotation: Any) -> bool:
    if get_origin(annotation) is Literal:
        return True
    parts = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
    is_container = get_origin(annotation) in (Iterable, Mapping, os.PathLike)
    return annotation in _SCALARS or (
        bool(parts) and not is_container and all(map(_is_scalar, parts))
    )


def _valid(name: str, annotation: Any, value: object) -> Any:
    plain = value.item() if isinstance(value, np.generic) else value
    try:
        return _adapter(annotation).validate_python(plain)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input", name, 1)
        raise InputError(f"{cause}, not {plain!r:.60}.") from None


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def time_text(time: Time | None) -> str | None:
    if time is None or isinstance(time, str):
        return time
    if isinstance(time, UTCDateTime):
        return str(time.datetime.isoformat())
    if isinstance(time, np.datetime64):
        return pd.Timestamp(time).isoformat()
    if isinstance(time, date):
        return time.isoformat()
    raise InputError(
        f"{time!r:.60} is not a time: give text as '2004-09-24T01:30', a datetime, a Timestamp "
        "or a UTCDateTime."
    )


def span_of(start: Time | None, end: Time | None) -> Span:
    return parse_span(time_text(start), time_text(end))


def path_of(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r:.60} is not a path.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def path_or_none(path: FilePath | None) -> Path | None:
    return None if path is None else path_of(path)


def path_list(paths: Paths | None) -> list[Path]:
    """None gives no path. An empty list, as a pattern that matches nothing gives, is a mistake."""
    if paths is None:
        return []
    if not (found := [path_of(each) for each in _several(paths)]):
        raise InputError("The list of files is empty.")
    return found


def name_list(names: Names | None) -> list[str]:
    return [] if names is None else [_valid("A name", str, each) for each in _several(names)]


def id_list(ids: int | Iterable[int] | None) -> list[int]:
    """None stands for all, so an empty list must not."""
    if ids is None:
        return []
    if not (found := _several(ids)):
        raise InputError("The list of ids is empty.")
    return [_valid("An id", Annotated[int, Field(ge=1, le=MAX_ID)], each) for each in found]


def pair_list(pairs: Mapping[str, str] | None) -> tuple[str, ...]:
    """Return a mapping as the command line gives it, in the form KEY=VALUE."""
    if not isinstance(pairs, Mapping | None):
        raise InputError(f"{pairs!r:.60} should be a dictionary, as {{'time': 'Fecha'}}.")
    return tuple(f"{key}={value}" for key, value in (pairs or {}).items())


def _several(given: Any) -> list[Any]:
    is_one = isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def class_text(event_class: Names | None) -> str | None:
    return None if event_class is None else ",".join(name_list(event_class))


def class_set(event_class: Names | None) -> frozenset[EventClass] | None:
    return classes_or_none(class_text(event_class))


def choice(kind: type[Choice], text: str) -> Choice:
    """Return the member of that value, in any letter case."""
    for member in kind:
        if member.lower() == text.lower():
            return member
    raise InputError(f"{text!r} is not one of {', '.join(kind)}.")


def choice_or_none(kind: type[Choice], text: str | None) -> Choice | None:
    return None if text is None else choice(kind, text)
