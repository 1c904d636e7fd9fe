"""Comparing what the Python API returns with what a command prints."""

import re

import pandas as pd

_ISO = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+Z)?")


def assert_same_rows(frame, rows):
    """Whatever the command's JSON gives as a time or date must be a time stamp in the frame."""
    assert len(frame) == len(rows)
    for own, row in zip(frame.to_dict("records"), rows, strict=True):
        assert {name: _known(each) for name, each in own.items()} == {
            name: pd.Timestamp(each.rstrip("Z"), tz="UTC") if _is_time(each) else each
            for name, each in row.items()
        }


def _is_time(value):
    return isinstance(value, str) and _ISO.fullmatch(value)


def _known(value):
    return None if not isinstance(value, list | dict) and pd.isna(value) else value
