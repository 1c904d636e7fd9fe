"""Rows as a DataFrame, whose columns and dtypes come from the rows' type and not from the data."""

from collections.abc import Iterable, Mapping
from enum import Enum
from itertools import islice
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import pandas as pd

from pillan.model.time import TimeText

# Rows take far more memory as dictionaries than as columns.
_ROWS_AT_ONCE = 50_000


def data_frame(rows: Iterable[Mapping[str, object]], row_type: type) -> pd.DataFrame:
    """Return rows of the TypedDict `row_type`. An unknown value is NaN, NaT or NA."""
    fields, rest = get_type_hints(row_type, include_extras=True), iter(rows)
    parts: list[pd.DataFrame] = []
    while (batch := list(islice(rest, _ROWS_AT_ONCE))) or not parts:
        columns = {name: _column([e[name] for e in batch], hint) for name, hint in fields.items()}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _column(values: list[Any], hint: Any) -> "pd.Series[Any]":
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kind, may_be_unknown = kinds[0], NoneType in kinds
    if kind == TimeText:
        times = pd.to_datetime(pd.Series(values, dtype=object), utc=True, format="ISO8601")
        return times.dt.as_unit("ns")
    if kind is float:
        return pd.Series(values, dtype="float64")
    if kind is int:
        return pd.Series(values, dtype="Int64" if may_be_unknown else "int64")
    if kind is bool:
        return pd.Series(values, dtype="boolean" if may_be_unknown else "bool")
    is_text = get_origin(kind) is Literal or (get_origin(kind) is None and issubclass(kind, str))
    return pd.Series([_plain(each) for each in values], dtype=str if is_text else object)


def _plain(value: Any) -> Any:
    """Put text in the place of enumerations, so that a saved frame loads without pillan."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(each) for key, each in value.items()}
    return value
