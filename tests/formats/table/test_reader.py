import csv
import io
import zipfile
from datetime import date, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.formats import textfile
from pillan.formats.table import (
    TIME_FIELDS,
    ReadOptions,
    has_time,
    read_coordinates,
    read_numbers,
    read_table,
    read_times,
    reader,
)
from pillan.model.errors import InputError
from pillan.model.time import parse_time

FIELDS = {
    **TIME_FIELDS,
    "height": "height, elevación",
    "label": "label",
    "latitude": "lat",
    "longitude": "lon",
}
EXPECTED = [(parse_time("2019-02-13T10:00"), 1.5), (parse_time("2019-02-14T11:30"), -20.25)]
CLEAN = "time,height\n2019-02-13 10:00,1.5\n2019-02-14 11:30,-20.25\n"
SPANISH = "Fecha y Hora;ELEVACIÓN (m)\n13/02/2019 10:00;1,5\n14/02/2019 11:30;−20,25\n"


def load(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, FIELDS, has_time, "a time column")


def values(table):
    heights = read_numbers(table, "height", units={"m": 1, "km": 1000}, thousands=True)
    return list(zip(read_times(table, ReadOptions()).time_ns, heights, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        SPANISH,
        SPANISH.replace("−", "-").encode("latin-1"),
        SPANISH.encode("utf-8-sig"),
        SPANISH.replace(";", "\t").encode("utf-16"),
        ("\ufeff" + SPANISH).encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(" ", "T").replace(",", "   "),
        'sep=;\n"Report\nDate;2024-01-01\n\n' + SPANISH + ";\nDatos del observatorio, Temuco\n",
        CLEAN + "Total,-18.75\n",
        CLEAN + "(2 rows)\n",
        CLEAN.replace("1.5\n", "1.5\n# a remark\ntime,height\n"),
        CLEAN.replace("height\n", "height\nUTC,m\n"),
        CLEAN.replace("height", '"height\n(m)"'),
        CLEAN.replace("5\n", "5 m\n"),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert values(load(tmp_path, content)) == EXPECTED


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for name in ("2019", "2020"):
        sheet = book.create_sheet(name)
        sheet.append(["Title"])
        sheet.append(["Fecha", "Hora", "Height"])
        sheet.append([date(2019, 2, 13), time(10), 1.5, "a remark beside the table"])
        sheet.append([date(2019, 2, 14), time(11, 30), "-20,25"])
    book.save(saved := io.BytesIO())
    table = load(tmp_path, saved.getvalue())
    assert values(table) == EXPECTED
    assert table.lines == [3, 4]
    assert "Sheet '2020' was not read" in table.notes[0]


@pytest.mark.parametrize(
    "row",
    [
        "2019-02-30 10:00,1",
        "not a time,1",
        "not a time,high",
        "\nnot a time,high",
        "oops",
        ",3",
        "#VALUE!,3",
        "2019-02-15 10:00,tall",
        "2019-02-15 10:00,inf",
        "2019-02-15 10:00,1,5",
        "2019-02-15 10:0",
        "2019-02-15 10:00",
        '2019-02-15 10:00,"1',
    ],
)
def test_a_bad_last_row_is_named_and_is_no_footer(tmp_path, row):
    with pytest.raises(InputError, match=f"line {4 + row.count(chr(10))}:"):
        values(load(tmp_path, CLEAN + row))


def test_a_remark_between_rows_is_a_bad_row(tmp_path):
    with pytest.raises(InputError, match="line 3:"):
        values(load(tmp_path, CLEAN.replace("1.5\n", "1.5\nthe station was down\n")))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "2,5"], [1234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234,5", "1 234,5"], [1234.5, 1234.5]),
        (["1,234.5", "n/a"], [1234.5, None]),
        (["1.2 km", "1e-1"], [1200, 100]),
    ],
)
def test_other_numbers_settle_a_mark(tmp_path, cells, expected):
    table = load(tmp_path, "time;height\n" + "".join(f"2019-01-01;{cell}\n" for cell in cells))
    assert [height for _, height in values(table)] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time;height\n2019-01-01;1,234\n", "decimals or thousands"),
        ("time,height (miles)\n2019-01-01,1\n", "one of m, km"),
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("time,height\n", "no rows"),
        ("a,b\n1,2\n", "no header that names a time column"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 torn", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ("time" + ",x" * 1000 + "\n2019-01-01\n", "limit of 1,000"),
        ("time\n" + "1" * 100_001, "limit of 100,000"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        values(load(tmp_path, content))


def test_limits_on_rows_size_and_expansion(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="more rows than the limit"):
        load(tmp_path, CLEAN.strip())
    monkeypatch.setattr("pillan.formats.table.workbook_limits.MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * 10**6))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        load(tmp_path, packed.getvalue())
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(textfile.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(large, FIELDS, has_time, "a time column")


@pytest.mark.parametrize(
    "content",
    [
        "time;lat;lon\n2019-01-01;-38,5;-71,75",
        "time;lat;lon\n2019-01-01;-38.5;288.25",
        "time;lat;lon\n2019-01-01;38.5 S;71.75°W",
        "time;lat;lon\n2019-01-01;38º30'00\"S;71° 45' O",
        "time;Lat (°S);Lon W\n2019-01-01;38.5;71.75",
    ],
)
def test_coordinates_as_people_write_them(tmp_path, content):
    assert read_coordinates(load(tmp_path, content)) == ([-38.5], [-71.75])


@given(
    st.lists(
        st.tuples(st.floats(-1e6, 1e6), st.text('aé ,;"\t|', max_size=6)), min_size=1, max_size=5
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
)
def test_what_a_csv_writer_saves_comes_back(tmp_path, records, separator, mark, encoding):
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerow(["time", "label", "height"])
    writer.writerows(["2019-01-01", label, repr(h).replace(".", mark)] for h, label in records)
    table = load(tmp_path, text.getvalue().encode(encoding))
    assert read_numbers(table, "height") == [height for height, _ in records]
    assert table.column("label").cells == [label.strip() for _, label in records]


@given(st.text('0123456789-/:.,;"TZe+ \n\tn²٣', max_size=40), st.sampled_from(["", CLEAN]))
def test_any_text_gives_values_or_an_input_error(tmp_path, tail, start):
    try:
        table = load(tmp_path, (start or "date,time,height\n") + tail)
        assert len(values(table)) == len(table)
    except InputError as error:
        message = str(error)
    else:
        message = str(tmp_path)
    assert str(tmp_path) in message
    assert "\n" not in message
