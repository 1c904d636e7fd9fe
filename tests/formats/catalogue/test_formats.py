"""QuakeML, Nordic and hypoDD, against ObsPy's readers and writers."""

import shutil
from pathlib import Path

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core import event as quakeml

from pillan.formats.catalogue.reader import read_catalogue
from pillan.model.catalogue import Pick
from pillan.model.errors import InputError
from pillan.model.time import parse_time
from tests.support.needs import lacking, shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def s_file(kind="LV", remark="VOLC MAIN lp", day=" 3"):
    lines = [
        (f" 2019  2{day} 2359 58.5 {kind}-38.700 -71.730  1.5  OVD  4 0.1 0.8COVD", "1"),
        (f" {remark}", "3"),
        (" STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ", "7"),
        (" LLA  HZ IP       2359 59.75", ""),
        (" LLA  HN ES   2    0 0  1.00", ""),
    ]
    return "".join(f"{text:79}{last}".rstrip() + "\n" for text, last in lines)


PHASES = "# 2019 2 3 23 59 60.00 -38.7 -71.73 1.5 0.0 0 0 0 17\nVVLLA 1.25 -0.5 P\n"
MARKERS = (
    "# Snuffler Markers File Version 0.2\n"
    "event: 2019-02-03 23:59:58.5000  0 abc -38.7 -71.73 1500.0 0.8 None  'ev 1' None\n"
    "phase: 2019-02-03 23:59:59.7500  0 VV.LLA..HHZ abc 2019-02-03 23:59:58.5000 P None False\n"
)
XML = (
    "<quakeml><eventParameters><event publicID='smi:x/1'><origin><time><value>2019-02-03T23:59:58Z"
    "</value></time><depth><value>1500</value></depth></origin></event></eventParameters></quakeml>"
)
TABLE = "id,origin time,lat,lon,mag,sta,phase,time\n1,2019-02-03 01:00,1,2,3,A,P,2019-02-03 01:01\n"


def load(folder, text):
    (folder / "events").write_text(text)
    return read_catalogue([folder / "events"]).records


def obspy_sample(name):
    path = Path(obspy.__file__).parent / "io" / name
    if not path.exists():
        lacking("needs the sample files that ObsPy ships")
    return path


def assert_same(ours, theirs):
    theirs = sorted(theirs, key=lambda event: event.origins[0].time)
    assert len(ours) == len(theirs) > 0
    for mine, event in zip(ours, theirs, strict=True):
        origin = event.preferred_origin() or event.origins[0]
        assert abs(mine.time_ns - origin.time.ns) < 1000
        assert (mine.latitude, mine.longitude) == (origin.latitude, origin.longitude)
        assert mine.depth_km == pytest.approx(origin.depth and origin.depth / 1000)
        magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        assert mine.magnitude == (magnitude.mag if magnitude else None)
        assert {(p.station.split(".")[-1], p.phase, round(p.time_ns, -3)) for p in mine.picks} == {
            (p.waveform_id.station_code.upper(), p.phase_hint[0], round(p.time.ns, -3))
            for p in event.picks
            if (p.phase_hint or "").capitalize() in {"P", "Pg", "Pn", "Pb", "S", "Sg", "Sn", "Sb"}
        }


@pytest.mark.parametrize(
    "name",
    [
        "select.out",
        "collect.out",
        "03-0345-23L.S202101",
        "dos-file.sfile",
        "Sfile_no_location",
        "sfile_highaccuracy",
        "sfile_long_phase",
        "sfile_over_day",
        "sfile_seconds_overflow",
    ],
)
def test_nordic_agrees_with_obspy(name):
    path = obspy_sample(f"nordic/tests/data/{name}")
    theirs = obspy.read_events(path, "NORDIC")
    for event in theirs:
        event.preferred_magnitude_id = None  # ObsPy prefers any Mw to the file's first magnitude
    assert_same(read_catalogue([path]).records, theirs)


@pytest.mark.parametrize("name", ["iris_events.xml", "neries_events.xml", "preferred.xml"])
def test_quakeml_agrees_with_obspy(name):
    path = obspy_sample(f"quakeml/tests/data/{name}")
    assert_same(read_catalogue([path]).records, obspy.read_events(path))


def test_hypodd_and_its_quakeml_agree_with_obspy(tmp_path):
    path = shared("hypodd/example1/El16.pha")
    theirs = obspy.read_events(path, "HYPODDPHA")
    assert_same(read_catalogue([path]).records, theirs)
    for event in theirs:
        for pick in event.picks:
            pick.waveform_id.network_code = ""
    theirs.write(tmp_path / "events.txt", "QUAKEML")
    assert_same(read_catalogue([tmp_path / "events.txt"]).records, theirs)


def test_quakeml_types_comments_and_withdrawn_events(tmp_path):
    kinds = [
        ("ice quake", "LP"),
        ("earthquake", "class: LP"),
        ("earthquake", "felt"),
        ("not existing", ""),
    ]
    events = [
        quakeml.Event(
            event_type=kind,
            comments=[quakeml.Comment(text=remark)],
            origins=[quakeml.Origin(time=obspy.UTCDateTime(2020, 1, day), latitude=1, longitude=2)],
        )
        for day, (kind, remark) in enumerate(kinds, 1)
    ]
    quakeml.Catalog(events).write(tmp_path / "events.xml", "QUAKEML")
    catalogue = read_catalogue([tmp_path / "events.xml"])
    assert [event.event_class for event in catalogue.records] == ["icequake", "LP", "VT"]
    assert "Left out 1 event" in catalogue.report.notes[0]


@pytest.mark.parametrize(
    ("kind", "remark", "label", "expected"),
    [
        ("LV", "VOLC MAIN lp", "lp", "LP"),
        ("LV", "VOLC MAIN r", "r", "rockfall"),
        ("LV", "felt", "LV", "unknown"),
        ("LP", "felt", "LP", "explosion"),
        ("L ", "felt", "L", "VT"),
        ("R ", "felt", "R", "regional"),
    ],
)
def test_nordic_classes(tmp_path, kind, remark, label, expected):
    (event,) = load(tmp_path, s_file(kind, remark))
    assert (event.label, event.event_class, event.magnitude_type) == (label, expected, "Mc")
    assert event.picks[1] == Pick("LLA", "S", parse_time("2019-02-04T00:00:01"), "HN", weight=0.5)


def test_nordic_files_joined_by_hand_or_compact(tmp_path):
    both = [s_file(), s_file(day=" 4")]
    assert [len(event.picks) for event in load(tmp_path, "".join(both))] == [2, 2]
    assert len(load(tmp_path, "".join(text[:81] for text in both))) == 2


def test_a_seisan_tree_without_its_deleted_events_and_copies(tmp_path):
    for name, day in (("LLAIM/2019/02", 13), ("LLAIM/2019/02", 14), ("DELET/2019/02", 15)):
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
        (tmp_path / name / f"{day}-2359-58L.S201902").write_text(s_file(day=day))
    shutil.copy(tmp_path / "DELET/2019/02/15-2359-58L.S201902", tmp_path / "LLAIM/201902.CAT")
    assert len(read_catalogue([tmp_path]).records) == 2
    (tmp_path / "LLAIM/2019/02/14-2359-58L.S201902").write_text(s_file().replace("59.75", "5x.75"))
    with pytest.raises(InputError, match=r"14-2359-58L\.S201902, line 4: .* not a time"):
        read_catalogue([tmp_path])


def test_hypodd_placeholders_and_flags(tmp_path):
    (event,) = load(tmp_path, PHASES)
    assert (event.time_ns, event.source_id, event.magnitude) == (
        parse_time("2019-02-04"),
        "17",
        None,
    )
    assert event.picks == (Pick("VVLLA", "P", parse_time("2019-02-04T00:00:01.25"), weight=0.5),)
    with pytest.raises(InputError, match="line 3: a pick needs"):
        load(tmp_path, f"{PHASES}VVAGU 1.5\n")


def test_snuffler_events_with_their_phases(tmp_path):
    (event,) = load(tmp_path, MARKERS)
    assert (event.source_id, event.depth_km, event.magnitude) == ("ev 1", 1.5, 0.8)
    assert event.picks == (Pick("VV.LLA", "P", parse_time("2019-02-03T23:59:59.75"), "HHZ"),)


@settings(max_examples=600)
@given(
    st.sampled_from([s_file(), PHASES, MARKERS, XML, TABLE]),
    st.integers(0, 330),
    st.integers(0, 6),
    st.sampled_from(["", " ", "\n", "-", ",", ".", "#", "nan", "inf", "9e99", "99999", "é", "²"]),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, text, at, length, patch):
    at %= len(text)
    try:
        events = load(tmp_path_factory.getbasetemp(), text[:at] + patch + text[at + length :])
    except InputError:
        return
    for event in events:
        assert abs(event.time_ns) < 2**63
        assert all(abs(value or 0) <= 800 for value in (event.latitude, event.depth_km))
