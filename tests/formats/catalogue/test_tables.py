from collections import Counter

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from pillan.formats.catalogue.labels import class_of, parse_labels
from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.table import ReadOptions
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, parse_time
from tests.support.needs import shared

LLAIMA = (-38.697, -71.73)


def load(folder, *texts, options=None, **more):
    paths = [folder / f"{index}.csv" for index in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return read_catalogue(paths, options, **more)


@pytest.mark.parametrize(
    ("names", "events", "picks", "classes"),
    [
        ("redoubt-2009/catalogue-avo.csv", 3573, 0, {"VT": 3270, "LP": 295, "unknown": 8}),
        ("redoubt-2009/phases-hypodd.txt redoubt-2009/catalogue-avo.csv", 3573, 26445, {"LP": 295}),
        ("redoubt-2009/explosions.csv", 31, 0, {}),
        (
            "sthelens-2004/marks.csv sthelens-2004/snuffler_event_picks_2004_09_24_00_01.txt",
            44,
            0,
            {},
        ),
        ("gorner-2007", 1460, 0, {}),
        ("bardarbunga-2014/picks.csv bardarbunga-2014/events.csv", 27, 457, {}),
        ("bardarbunga-2014/benchmark", 27, 457, {}),
        ("baker-labelled/labels.csv", 204, 258, {"LP": 102, "rockfall": 27, "explosion": 5}),
        ("hypodd/example1", 16, 563, {}),
    ],
)
def test_real_catalogues(names, events, picks, classes):
    read = read_catalogue(map(shared, names.split())).records
    assert (len(read), sum(len(event.picks) for event in read)) == (events, picks)
    assert classes.items() <= Counter(event.event_class for event in read).items()


def test_the_distance_agrees_with_the_ellipsoid():
    path, summit = shared("sthelens-2004/catalogue-pnsn.csv"), (46.2, -122.19)
    positions = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(11, 12))
    true_m = np.array([gps2dist_azimuth(*summit, *position)[0] for position in positions])
    events = read_catalogue([path], summit=summit, max_distance_km=5).records
    assert np.sum(true_m < 4975) <= len(events) <= np.sum(true_m < 5025) < len(true_m) == 35_074


def test_a_spanish_spreadsheet_in_local_time(tmp_path):
    text = (
        "Catálogo Llaima\n\nFecha;Hora local;Tipo de evento;Latitud;Longitud;Prof. (m);ML;Md;Id\n"
        "03/02/2019;10:00:01,5;LP;-38,7;-71,73;1500,5;;0,8;7\n03/02/2019;11:00:00;TC;;;;2,5;2;8\n"
    )
    with pytest.raises(InputError, match="--day-first"):
        load(tmp_path, text)
    with pytest.raises(InputError, match="--timezone"):
        load(tmp_path, text, options=ReadOptions(day_first=True))
    first, second = load(tmp_path, text, options=ReadOptions("America/Santiago", True)).records
    assert first == CatalogueEvent(
        parse_time("2019-02-03T13:00:01.5"),
        EventClass.LP,
        "LP",
        "7",
        -38.7,
        -71.73,
        1.5005,
        0.8,
        "Md",
    )
    assert (second.event_class, second.magnitude, second.magnitude_type) == ("regional", 2.5, "ML")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("LP|lf|VLP|TO|Largo Período|long_period_event|Volcanic long-period", "LP"),
        ("VT|le|VD|earthquake|Sismo volcano-tectónico", "VT"),
        ("TR|Volcanic tremor", "tremor"),
        ("TC|teleseism", "regional"),
        ("AV|su|rock fall", "rockfall"),
        ("IC|ice quake", "icequake"),
        ("NO|ruido", "noise"),
        ("HY|Híbrido", "hybrid"),
        ("EX|quarry blast", "explosion"),
        ("XYZ|event|", None),
    ],
)
def test_labels(labels, expected):
    assert {class_of(label) for label in labels.split("|")} == {expected}


def test_strange_labels_are_reported_and_can_be_mapped(tmp_path):
    text = "time,type\n2020-01-01T01:00Z,Zz\n2020-01-01T02:00Z,\n2020-01-01T03:00Z,LP\n"
    assert "No class is known for 'Zz'" in load(tmp_path, text).report.notes[0]
    catalogue = load(tmp_path, text, labels=parse_labels(["zz=vt", "*=icequake", "LP=Hybrid"]))
    assert [(event.label, event.event_class) for event in catalogue.records] == [
        ("Zz", "VT"),
        (None, "icequake"),
        ("LP", "hybrid"),
    ]
    assert not catalogue.report.notes
    with pytest.raises(InputError, match="LABEL=CLASS"):
        parse_labels(["zz=big"])


def test_magnitudes_with_their_type_and_placeholders(tmp_path):
    rows = ["3.1 Mw,l", "1.2,d", "-9.99,l", "0,mb"]
    text = "time,mag,magType\n" + "".join(
        f"2020-01-0{n}T01:00Z,{r}\n" for n, r in enumerate(rows, 1)
    )
    assert [(e.magnitude, e.magnitude_type) for e in load(tmp_path, text).records] == [
        (3.1, "Mw"),
        (1.2, "Md"),
        (None, None),
        (0, "mb"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|EventType\n"
        "e1|2020-01-01T01:00:00|-38.7|-71.7|2|X|ML|1.5|earthquake\n",
        "time,latitude,longitude,depth,mag,magType,net,id,updated,place,type\n"
        '2020-01-01T01:00:00Z,-38.7,-71.7,2,1.5,ml,us,e1,2021-01-01,"Near, Chile",earthquake\n',
        "Event ID\tDate\tTime\tLat (°S)\tLon (°W)\tDepth (km b.s.l.)\tMagnitude (ML)\tClass\n"
        "e1\t2020-01-01\t01:00\t38.7\t71.7\t2\t1.5\tearthquake\n",
    ],
)
def test_fdsn_text_comcat_and_a_papers_table(tmp_path, text):
    time_ns = parse_time("2020-01-01T01:00")
    expected = CatalogueEvent(
        time_ns, EventClass.VT, "earthquake", "e1", -38.7, -71.7, 2, 1.5, "ML"
    )
    assert load(tmp_path, text).records == [expected]


def test_the_report_names_columns_that_were_not_read(tmp_path):
    report = load(tmp_path, "time,size\n2020-01-01T01:00Z,2.5\n").report
    assert report.lines() == [
        "Read 1 file (table).",
        "1 event from 2020-01-01T01:00Z to 2020-01-01T01:00Z: 0 located, 0 with a magnitude, "
        "0 picks.",
        "Classes: 1 unlabelled as unknown.",
        "Columns not read: 'size'.",
    ]


def test_far_events_go_and_unlocated_ones_stay(tmp_path):
    # A degree of latitude is 111.2 km.
    text = "time,lat,lon\n2020-01-01T01:00Z,-38.607,-71.73\n2020-01-01T02:00Z,,\n"
    assert len(load(tmp_path, text, summit=LLAIMA, max_distance_km=10.1).records) == 2
    catalogue = load(tmp_path, text, summit=LLAIMA, max_distance_km=9.9)
    assert [event.latitude for event in catalogue.records] == [None]
    assert "The nearest is 10.0 km away" in catalogue.report.notes[1]
    with pytest.raises(InputError, match="needs the volcano's summit"):
        load(tmp_path, text, max_distance_km=5)


def test_picks_find_their_event_by_id_in_either_order(tmp_path):
    events = "id,time,lat,lon\n1,2020-01-01T01:00:00Z,-38,-71\n"
    picks = "event_id,net,sta,phase,time\n1,VV,lla,Pg,2020-01-01T01:00:02Z\n1,VV,LLA,IAML,\n"
    for texts in ((events, picks), (picks, events)):
        (event,) = load(tmp_path, *texts).records
        assert (event.time_ns, event.latitude) == (parse_time("2020-01-01T01:00"), -38)
        assert event.picks == (Pick("VV.LLA", "P", event.time_ns + 2 * SECOND_NS),)
    assert load(tmp_path, picks).records[0].time_is_first_pick


def test_a_pick_knows_its_station_however_it_is_written():
    assert all(Pick(name, "P", 0).is_at("AV.REF") for name in ("AV.REF", "REF", "AVREF"))
    assert not any(Pick(name, "P", 0).is_at("AV.REF") for name in ("SY.REF", "EF", "AKREF"))


def test_different_events_are_not_joined(tmp_path):
    same_minute = "time\n2020-01-01 01:00\n2020-01-01 01:00\n"
    assert len(load(tmp_path, same_minute).records) == 2
    assert len(load(tmp_path, same_minute, same_minute).records) == 2
    numbered = "id,time\n1,{}-01-01 01:00\n"
    assert len(load(tmp_path, numbered.format(2020), numbered.format(2021)).records) == 2
    family = load(tmp_path, "id,time\n7,2020-01-01 01:00:00\n7,2020-01-01 01:00:20\n").records
    assert [event.source_id for event in family] == [None, None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,depth\n2020-01-01 01:00,1\n2020-01-01 02:00,2500", "line 3: .*depth_m"),
        ("time,mag\n2020-01-01 01:00,big", "line 2: 'big' .* not a number"),
        ("time,mag\n2020-01-01 01:00,12", "line 2: .*outside the range"),
        ("time,lat,lon\n2020-01-01 01:00,-122,46", "line 2: .*swapped"),
        (f"time,type\n2020-01-01 01:00,{'x' * 300}", "line 2: the label is longer"),
        ("date,count\n2020-01-01,5", "counts by day"),
        ("time,temperature_c\n2020-01-01 01:00,5", "import weather"),
        ("time,phase\n2020-01-01 01:00,P\n2020-01-01 01:01,S", "no station column"),
        ("time,sta,phase\n2020-01-01 01:00,A,P\n2020-01-02 01:00,A,P", "no event_id"),
        ("<FDSNStationXML/>", "not QuakeML"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("letters", "classes"),
    [
        ("rhletnR", ["rockfall", "hybrid", "LP", "rockfall", "VT", "noise", "unknown"]),
        ("lr", ["unknown", "unknown"]),  # local and regional, perhaps
    ],
)
def test_single_letters_are_montserrats_classes_only_where_the_set_shows_it(
    tmp_path, letters, classes
):
    rows = (f"2020-01-01T00:0{minute}:00,{letter}\n" for minute, letter in enumerate(letters))
    (tmp_path / "a.csv").write_text("time,class\n" + "".join(rows))
    assert [each.event_class for each in read_catalogue([tmp_path / "a.csv"]).records] == classes
