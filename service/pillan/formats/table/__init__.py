"""The one reader of users' tables, in text or xlsx, as people really save them."""

from pillan.formats.table.headings import Fields, fold
from pillan.formats.table.numbers import read_coordinates, read_numbers
from pillan.formats.table.options import ReadOptions
from pillan.formats.table.reader import parse_table, read_table
from pillan.formats.table.table import Column, Table
from pillan.formats.table.times import TIME_FIELDS, TableTimes, has_time, read_times

__all__ = [
    "TIME_FIELDS",
    "Column",
    "Fields",
    "ReadOptions",
    "Table",
    "TableTimes",
    "fold",
    "has_time",
    "parse_table",
    "read_coordinates",
    "read_numbers",
    "read_table",
    "read_times",
]
