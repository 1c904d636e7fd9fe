"""RSAM tables."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.formats.amplitudes import read_amplitudes
from pillan.formats.table import ReadOptions
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, format_time, parse_time

FIRST, SECOND = "2021-03-01T00:00Z", "2021-03-01T00:10Z"
WIDE = f"time,PIC,MON\n{FIRST},1.5,3\n{SECOND},2,4\n"


def read(folder, text, name="rsam.csv", stamp_ends=False, **options):
    (folder / name).write_text(text)
    return read_amplitudes([folder], ReadOptions(**options), "llaima", stamp_ends=stamp_ends)


def values(found):
    return {each.channel: each.values.tolist() for each in found.records}


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        f"Llaima,,\n,RSAM_pic,MON (counts)\n{FIRST},1.5,3\n{SECOND},2,4\n",
        f",time,PIC,MON,remark\n0,{FIRST},1.5,3,windy\n1,{SECOND},2,4,\n",
        f"Estación;Fecha;Amplitud\nPIC;{SECOND};2\nMON;{SECOND};4\npic;{FIRST};1,5\nMON;{FIRST};3\n",
        f"time,sta,band\n{FIRST},PIC,1.5\n{FIRST},MON,3\n{SECOND},PIC,2\n{SECOND},MON,4\n",
        "year month day hour minute PIC MON\n2021 3 1 0 0 1.5 3\n2021 3 1 0 10 2 4\n",
        f"{WIDE}{SECOND},2,4\n2021-03-01T00:20Z,-999,1e-14\n2021-03-01T00:30Z,0,\n",
    ],
)
def test_every_layout_gives_the_same_series(tmp_path, text):
    found = read(tmp_path, text)
    assert values(found) == {"MON": [3, 4], "PIC": [1.5, 2]}
    for each in found.records:
        assert (each.step_ns, each.times_ns[0]) == (10 * MINUTE_NS, parse_time(FIRST))


@pytest.mark.parametrize(
    ("file", "options", "name"),
    [
        ("RSAM_MV.MBGB..BHZ_2003_60s.csv", {}, "MV.MBGB..BHZ"),
        ("RSAM_PIC_2021.CSV", {}, "PIC"),
        ("RSAM_PIC_2021.CSV", {"station": "Las Paraguas"}, "Las Paraguas"),
        ("rsam.CSV", {}, "llaima"),
    ],
)
def test_the_name_of_a_single_series(tmp_path, file, options, name):
    assert values(read(tmp_path, ",obs\n2021-03-01,2e-8\n", file, **options)) == {name: [2e-8]}


def test_the_parts_of_a_channel_are_joined_and_a_column_may_be_chosen(tmp_path):
    text = f"time,net,sta,cha,mean,median\n{FIRST},VV,PIC,HHZ,5,1\n{SECOND},VV,PIC,HHZ,6,2\n"
    assert "not from 'median'" in read(tmp_path, text).report.notes[0]
    assert values(read(tmp_path, text, columns=("rsam=median",))) == {"VV.PIC..HHZ": [1, 2]}


def test_a_stamp_may_end_its_step(tmp_path):
    assert read(tmp_path, WIDE, stamp_ends=True).records[0].times_ns[1] == parse_time(FIRST)


def test_local_days_are_a_day_long_across_a_change_of_the_clocks(tmp_path):
    text = "date,rsam\n2021-04-03,1\n2021-04-04,2\n2021-04-05,3\n"
    (series,) = read(tmp_path, text, timezone="Pacific/Auckland").records
    assert (series.step_ns, series.times_ns[0]) == (DAY_NS, parse_time("2021-04-02T11:00"))


@settings(max_examples=25)
@given(st.sampled_from([60, 90, 420, 600, 3600, 21_600, 86_400]), st.integers(0, 999))
def test_the_step_is_found_through_gaps_and_jitter(tmp_path_factory, step_s, seed):
    rng = np.random.default_rng(seed)
    times_s = 1.6e9 + np.flatnonzero(rng.random(80) < 0.8) * step_s
    times_s += rng.uniform(-0.2, 0.2, times_s.size)
    text = "time,rsam\n" + "".join(f"{each:.2f},7\n" for each in times_s)
    (series,) = read(tmp_path_factory.mktemp("step"), text).records
    assert (series.step_ns, series.values.size) == (step_s * SECOND_NS, times_s.size)


def rows_at(*times_s):
    stamps = (format_time(parse_time(FIRST) + each * SECOND_NS) for each in times_s)
    return "time,rsam\n" + "".join(f"{stamp},{k + 1}\n" for k, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (rows_at(0, 10, 20), "every 10 seconds, but the step must be from a minute to a day"),
        (rows_at(0, 604_800), "every 7 days"),
        (rows_at(0, 100, 370, 800, 2150, 2390), "no regular step"),
        (rows_at(*range(0, 12_000, 600), 60), "line 22: it follows too soon"),
        (rows_at(0, 60, 60, 120), "line 4: line 3 has another value"),
        (rows_at(0), "does not tell its step"),
        (f"{WIDE}2021-03-01T00:20Z,high,1\n", "line 4: 'high' in column 'PIC' is not a number"),
        (f"time,station,lf,hf\n{FIRST},A,1,2\n", "--column rsam=HEADING"),
        ("date,rsam\n2021-03-01,0\n", "no RSAM above zero"),
        ("a,b\n1,2\n", "no header that names a time"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, said):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        read_amplitudes([tmp_path / "a.csv"], ReadOptions(), "llaima")


def test_files_may_overlap_only_where_they_agree(tmp_path):
    read(tmp_path, "date,rsam\n2021-03-01,1\n2021-03-02,2\n", "a.csv")
    later = "date,rsam\n2021-03-02,{}\n2021-03-03,3\n"
    assert values(read(tmp_path, later.format(2), "b.csv")) == {"llaima": [1, 2, 3]}
    with pytest.raises(InputError, match=r"b.csv: there are two values .* own --station"):
        read(tmp_path, later.format(9), "b.csv")
