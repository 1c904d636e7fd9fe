"""Values as the cells of a table."""

import json

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers."""
    text, first = cell_text(value), value[0] if isinstance(value, list) and value else value
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" * (is_formula and isinstance(first, str)) + text


def cell_text(value: object) -> str:
    if isinstance(value, list) and not any(isinstance(each, dict) for each in value):
        return ",".join(map(cell_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)
