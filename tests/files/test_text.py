import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.files.text import decode
from pillan.formats.textfile import lines_of
from pillan.model.errors import InputError, SettingsError
from pillan.settings.load import read_settings

TABLE = "Estación;Señal\nÑUÑOA;“PERÚ” 38°41\n" + "LAV;;;;-;1,5;;;\n" * 300


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_table_reads_the_same_in_each_encoding(encoding):
    assert decode(TABLE.encode(encoding), "a.csv") == TABLE


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\ufeff")))
def test_whole_utf8_is_never_taken_for_anything_else(text):
    assert decode(text.encode(), "a.csv") == text


@pytest.mark.parametrize("stray", [b"\xe9", b"\x81"])
@pytest.mark.parametrize("heading", ["Estación", "\ufeffStation", "桜島", "Ключевская", "1 – 2"])
def test_a_stray_byte_in_utf8_is_refused_by_its_line(tmp_path, heading, stray):
    (path := tmp_path / "a.csv").write_bytes(f"{heading}\nLAV\n".encode() + b"MOT" + stray + b"\n")
    with pytest.raises(InputError, match=r"a\.csv, line 3: a byte is not UTF-8"):
        list(lines_of(path))
    with pytest.raises(SettingsError, match=r"a\.csv, line 3: a byte is not UTF-8"):
        read_settings(path)


@pytest.mark.parametrize("content", [TABLE.encode("utf-16")[:-1], TABLE.encode("utf-16-le")])
def test_utf16_that_is_cut_or_has_no_mark_is_refused(tmp_path, content):
    (path := tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"UTF-16.* as UTF-8"):
        list(lines_of(path))
