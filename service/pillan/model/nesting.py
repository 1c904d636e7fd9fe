"""Limits on JSON and TOML, checked before a parser recurses into them or builds their values."""

import json
import re
from itertools import accumulate
from typing import Any

from pillan.model.errors import InputError

MAX_NESTING = 20
MAX_JSON_VALUES = 5_000_000

# A string that is not closed runs to the end, which keeps the search linear.
_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|'
    r"'''(?:[^']++|'(?!''))*+'{0,5}|"
    r'"(?:[^"\\\n]++|\\.)*+"?|'
    r"'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_NO_BRACKETS = re.compile(r"[^\[\]{}]+")
_KEY_OR_VALUE = re.compile(r"[^\n,=\[\]{}]+")
_TOO_DEEP = f"it nests deeper than the limit of {MAX_NESTING} levels"


def read_json(text: str) -> Any:
    """Parse JSON. Raises InputError, with a cause, past a limit, and ValueError if it is broken."""
    if sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"it holds more values than the limit of {MAX_JSON_VALUES:,}")
    if text.count('"') > 2 * MAX_JSON_VALUES:
        raise InputError(f"it holds more texts than the limit of {MAX_JSON_VALUES:,}")
    _check_brackets(_JSON_TEXT.sub("", text))
    return json.loads(text, strict=False)


def check_toml_nesting(text: str) -> None:
    """Raise InputError, with a cause, if its arrays, tables or dotted keys go too deep."""
    bare = _TOML_TEXT.sub("", text)
    _check_brackets(bare)
    if any(part.count(".") >= MAX_NESTING for part in _KEY_OR_VALUE.findall(bare)):
        raise InputError(_TOO_DEEP)


def _check_brackets(bare: str) -> None:
    steps = (1 if each in "[{" else -1 for each in _NO_BRACKETS.sub("", bare))
    if any(depth > MAX_NESTING for depth in accumulate(steps)):
        raise InputError(_TOO_DEEP)
