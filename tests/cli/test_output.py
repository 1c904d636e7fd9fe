import csv
import io
import json
from typing import TypedDict

import pytest

from pillan.cli.options import RowFormat
from pillan.cli.output import print_rows


class Row(TypedDict):
    label: str | None
    depth_km: float | None
    found: list[str]


ROWS = [
    Row(label='=SUM(A1),"ice"\n\x1b[2J', depth_km=-1.5, found=["trigger", "template"]),
    Row(label=None, depth_km=None, found=[]),
]


@pytest.fixture
def printed(capsys):
    def printed(rows, row_format):
        print_rows(rows, Row, RowFormat(row_format))
        return capsys.readouterr().out

    return printed


@pytest.mark.parametrize("rows", [[], ROWS, ROWS * 6000])
def test_json_is_one_array(printed, rows):
    assert json.loads(printed(iter(rows), "json")) == rows


def test_csv_keeps_text_from_becoming_a_formula_and_numbers_as_they_are(printed):
    assert list(csv.reader(io.StringIO(printed(ROWS, "csv")))) == [
        ["label", "depth_km", "found"],
        ["'" + ROWS[0]["label"], "-1.5", "trigger,template"],
        ["", "", ""],
    ]


def test_a_table_has_one_line_for_each_row_and_no_terminal_codes(printed):
    lines = printed(ROWS * 6000, "table").splitlines()
    assert len(lines) == 12_001
    assert lines[1].startswith(r'=SUM(A1),"ice"\n\x1b[2J')
