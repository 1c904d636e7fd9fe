"""Gzip, --column and --skip-bad, which every table import shares."""

import gzip

import pytest

from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.table import ReadOptions
from pillan.formats.textfile import read_bytes
from pillan.model.errors import InputError
from pillan.model.time import parse_time

GOOD = [f"2020-01-{day:02}T10:00:00,{day / 10}" for day in range(1, 29)]


def read(tmp_path, *lines, **options):
    path = tmp_path / "a.csv"
    path.write_text("\n".join(lines))
    return read_catalogue([path], ReadOptions(**options))


def test_a_gzipped_table_is_told_by_its_content(tmp_path):
    path = tmp_path / "packed"
    path.write_bytes(gzip.compress("\n".join(["time,ml", *GOOD]).encode("utf-16")))
    assert read_catalogue([path]).records == read(tmp_path, "time,ml", *GOOD).records
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_catalogue([path])


def test_the_limit_on_size_holds_once_unpacked(tmp_path):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(b"1" * 2_000_001))
    with pytest.raises(InputError, match="unpacks to more than the limit of 2 MB"):
        read_bytes(path, limit=2_000_000)


def test_a_named_column_comes_before_the_known_ones_and_may_bring_its_unit(tmp_path):
    lines = "time,Cuándo,Z,type,sort", "2001-01-01T00:00,2020-01-01T10:00,1500,VT,LP"
    (event,) = read(tmp_path, *lines, columns=("time=cuando", "depth_m=Z", "class=sort")).records
    assert event.time_ns == parse_time("2020-01-01T10:00")
    assert (event.depth_km, event.event_class) == (1.5, "LP")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("time",), "must be FIELD=HEADING"),
        (("colour=ml",), "names no field. The fields are time, .*class"),
        (("depth=Z",), "has no column 'Z', which --column names"),
        (("time=when",), r"no header that names a time or a date \(--column names 'when'\)"),
        (("depth=ml", "depth_m=ml"), "two columns"),
    ],
)
def test_a_mistaken_column_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "time,ml", *GOOD, columns=columns)


def test_bad_rows_of_every_kind_are_named_at_once_or_skipped(tmp_path):
    bad = ["2020-02-30T10:00,1", "2020-02-01T10:00,big", "2020-02-02T10:00,1,2", "2020-02-03,77"]
    lines = "time,ml", *GOOD[:3], *bad, *GOOD[3:]
    named = "line 5: .*not a date.*; line 6: .*not a number; line 7: .*3 cells.*; line 8: .*range"
    with pytest.raises(InputError, match=f"{named}.* leave them out with --skip-bad"):
        read(tmp_path, *lines)
    found = read(tmp_path, *lines, skip_bad=True)
    assert found.records == read(tmp_path, "time,ml", *GOOD).records
    assert any(each.startswith("Skipped 4 bad rows: line 5") for each in found.report.notes)


def test_a_short_table_gives_its_one_good_row(tmp_path):
    assert (
        len(read(tmp_path, "time,ml", "soon,1", "2020-01-01,x", GOOD[0], skip_bad=True).records)
        == 1
    )


def test_a_long_list_gives_the_other_lines_as_runs(tmp_path):
    with pytest.raises(InputError, match=r"line 11: .*; and 4 more, at 12-14, 43\. Mend"):
        read(tmp_path, "time,ml", *["2020-13-01,1"] * 13, *GOOD, "2020-13-01,1")


def test_skipping_hides_neither_a_wrong_unit_nor_an_ambiguous_date(tmp_path):
    metres = [f"2020-01-01T10:{row:02},{500 * row}" for row in range(1, 15)]
    with pytest.raises(InputError, match="Most rows are bad"):
        read(tmp_path, "time,depth", *metres, skip_bad=True)
    dates = "01/01/2020 10:00", "02/02/2020 10:00", "03/02/2020 10:00"
    with pytest.raises(InputError, match="--day-first"):
        read(tmp_path, "time", *dates, skip_bad=True)
