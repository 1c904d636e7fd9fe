"""fdsnws-event on a small catalogue whose answers can be told by eye."""

import io
import time
from importlib.resources import files

import obspy
import pytest
from lxml import etree

from pillan.location.storage import store_event_location
from pillan.magnitudes.tables import event_magnitudes
from pillan.model.catalogue import Pick
from pillan.model.location import Location
from pillan.model.time import SECOND_NS, format_time, parse_time
from pillan.relocation.storage import Chosen, Moved, store_relocations
from pillan.store.provenance import provenance_id
from pillan.store.tables import events
from tests.support.commands import Pillan
from tests.support.fdsn import ask, cause, table, valid
from tests.support.serving import answer, new_token, served
from tests.support.sources import store_example

CATALOGUE = """time,latitude,longitude,depth_km,magnitude,magnitude_type,class,id
2020-01-01T00:00:00Z,-38.7,-71.7,2,1.0,ML,LP,a|1
2020-01-02T00:00:00Z,-38.7,-70.7,8,3.0,Mw,VT,a2
2020-01-03T00:00:00Z,,,,,,icequake,a3
2020-01-04T00:00:00Z,10,179.5,-1,2.0,Md,explosion,a4
"""
VOLCANO, FIFTH_NS = "llaima", parse_time("2020-01-05")


def fill(pillan):
    """Events 1 to 4 are imported. The fifth is located by picks, 2 s early, and then relocated."""
    pillan("init", "--name", "Llaima")
    pillan.set(volcanoes__llaima__simulated="true", volcanoes__llaima__name="Llaima <b>|&")
    (pillan.folder / "events.csv").write_text(CATALOGUE)
    pillan("import", "catalogue", "events.csv")
    with pillan.database() as database, database.write(VOLCANO) as connection:
        flags = dict.fromkeys(("matched", "catalogued", "single_station", "withdrawn"), False)
        size = {"magnitude": 0.5, "magnitude_error": 0.2, "magnitude_type": "Ma"}
        row = {"volcano": VOLCANO, "time": FIFTH_NS, "event_class": "LP", "triggered": True}
        connection.execute(events.insert(), row | flags | size | {"magnitude_by": "amplitude"})
        made = provenance_id(connection, {})
        picks = (Pick("XX.LLA", "P", FIFTH_NS, "XX.LLA.00.HHZ", 0.02, 1.0),)
        place = "picks", -38.6, -71.6, 1.5, 0.3, 0.7, FIFTH_NS - 2 * SECOND_NS, 5
        store_event_location(connection, 5, Location(*place, picks=picks), made)
        moved = Moved(5, FIFTH_NS - SECOND_NS, -38.61, -71.61, 1.6, 0.03, 0.05, 1)
        store_relocations(connection, VOLCANO, Chosen(), [moved], made)
        local = {"magnitude": 2.5, "error": 0.1, "type": "ML", "stations": 4}
        measured = {"event_id": 5, "time": FIFTH_NS, "provenance_id": made, "peaks_by": ""}
        connection.execute(
            event_magnitudes.insert(), measured | {"peaks": {}, "estimates": {"ML": local}}
        )
    return pillan


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def client(request, tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("events"))
    if request.param == "postgresql":
        pillan.set(database__url=request.getfixturevalue("postgres").new_database())
    with served(fill(pillan)) as client:
        yield client


def ids(client, **query):
    return [int(row["EventID"]) for row in table(client, "event", **query)]


def one(client, **query):
    content = valid(ask(client, "event", **query).content)
    [event] = obspy.read_events(io.BytesIO(content), "QUAKEML")
    return event


SELECTIONS = [
    ({}, [5, 4, 3, 2, 1]),
    ({"start": "2020-01-02", "end": "2020-01-03T00:00:00.000000"}, [3, 2]),
    ({"start": "0001-01-01", "end": "2599-12-31T23:59:59", "orderby": "time-asc"}, [1, 2, 3, 4, 5]),
    ({"starttime": "2020-01-04T23:59:59", "endtime": "2020-01-04T23:59:59"}, [5]),
    ({"starttime": "2020-01-04T23:59:59.5"}, []),
    ({"minlat": -39, "maxlat": -38.65}, [2, 1]),
    ({"minlon": 170, "maxlon": -71.65}, [4, 1]),
    # A degree of longitude there is cos(38.7°) = 0.780 degrees of arc.
    ({"lat": -38.7, "lon": -71.7, "minradius": 0.775, "maxradius": 0.785}, [2]),
    ({"lat": 10, "lon": -179.5, "maxradius": 1}, [4]),
    ({"lat": -38.7, "lon": -71.7, "maxradius": 1, "offset": 2, "limit": 1}, [2]),
    ({"mindepth": -1, "maxdepth": 1.6}, [5, 4]),
    ({"minmag": 1, "maxmag": 2}, [4, 1]),
    ({"minmag": 1, "magtype": "ml"}, [5, 1]),
    ({"minmag": 2.5, "magnitudetype": "all"}, [5, 2]),
    ({"magnitudetype": "Mw"}, [2]),
    ({"orderby": "magnitude"}, [2, 4, 1, 5, 3]),
    ({"orderby": "magnitude-asc", "limit": 2, "offset": 2}, [1, 4]),
    ({"eventtype": "Ice Quake,*plosion,meteorite"}, [4, 3]),
    ({"eventid": "2,smi:local/pillan/llaima/event/3,9999999999999999999"}, [3, 2]),
    ({"catalog": "llaima", "contributor": "pillan"}, [5]),
    ({"eventclass": "lp", "contributor": "catalogue"}, [1]),
    ({"located": "false"}, [3]),
    ({"updatedafter": "2222-01-01"}, []),
]


def test_each_parameter_selects_what_it_should(client):
    assert [(query, ids(client, **query)) for query, _ in SELECTIONS] == SELECTIONS


def test_text_marks_what_has_no_location_and_keeps_its_columns(client):
    first, _, third, *_ = table(client, "event", orderby="time-asc")
    assert "|".join(first.values()) == (
        "1|2020-01-01T00:00:00|-38.7|-71.7|2.0|catalogue|llaima|catalogue|a 1|ML|1.0|catalogue"
        "|Llaima <b> & (simulated)|earthquake"
    )
    assert (third["Latitude"], third["EventType"]) == ("", "ice quake")
    assert third["EventLocationName"].endswith("(not located)")


def test_quakeml_has_each_origin_magnitude_and_pick(client):
    plain = one(client, limit=1)
    assert [len(each) for each in (plain.origins, plain.magnitudes, plain.picks)] == [1, 1, 0]
    event = one(client, eventid=5)
    moved, former = event.origins
    assert event.preferred_origin_id == moved.resource_id
    assert str(moved.method_id).endswith("double_difference")
    assert (moved.latitude, moved.depth, moved.depth_errors.uncertainty) == (-38.61, 1600, 50)
    assert (former.longitude, former.origin_uncertainty.horizontal_uncertainty) == (-71.6, 300)
    assert moved.time - former.time == 1
    assert "before relocation" in former.comments[0].text
    [pick], [arrival] = event.picks, former.arrivals
    assert (arrival.pick_id, pick.waveform_id.id) == (pick.resource_id, "XX.LLA.00.HHZ")
    sizes = [(m.mag, m.mag_errors.uncertainty, m.magnitude_type) for m in event.magnitudes]
    assert sizes == [(0.5, 0.2, "Ma"), (2.5, 0.1, "ML")]
    assert event.preferred_magnitude_id == event.magnitudes[0].resource_id
    assert event.extra.simulated.value == "true"
    assert event.event_descriptions[0].text == "Llaima <b>|& (simulated)"


def test_mistakes_and_limits_are_told_in_plain_text(client, monkeypatch):
    for query, told in (
        ({"minmagnitud": 1}, "did you mean minmagnitude"),
        ({"minmag": 1, "minmagnitude": 2}, "given twice"),
        ({"start": "yesterday"}, "starttime: 'yesterday' is not a time"),
        ({"start": "2020-02-01", "end": "2020-01-01"}, "after the end"),
        ({"minlat": 91}, "minlatitude"),
        ({"minmag": "nan"}, "finite"),
        ({"magtype": "\0"}, "cannot be printed"),
        ({"eventid": "us7000"}, "not an event's id"),
        ({"catalog": "etna"}, "no volcano"),
        ({"format": "json"}, "'xml' or 'text'"),
    ):
        assert told in cause(client, "event", **query)
    assert ask(client, "event", 204, minmag=9).content == b""
    assert "Nothing matches" in cause(client, "event", 404, minmag=9, nodata=404)
    assert "Not Allowed" in cause(client, "event", 405, body="limit=1")
    monkeypatch.setattr("pillan.web.fdsn.event.MAX_EVENTS", 4)
    monkeypatch.setattr("pillan.web.fdsn.event.BATCH_EVENTS", 3)
    assert "limit and offset" in cause(client, "event", 413)
    assert ids(client, limit=4) + ids(client, offset=5) == [5, 4, 3, 2, 1]


def test_edits_withdrawals_and_tensors_reach_a_client_that_polls(pillan):
    with served(fill(pillan), new_token(pillan)) as client:
        since = format_time(time.time_ns() + 1_000_000)
        said = {"class": "hybrid", "location": {"latitude": -38.5, "longitude": -71.5}}
        answer(client.patch("events/1", json=said | {"magnitude": 1.4, "note": "<P> & S"}))
        note = answer(client.patch("events/2", json={"note": "felt"}))
        added = answer(client.post("events", json={"time": "2020-02-01", "class": "VT"}), 201)
        answer(client.post(f"edits/{added['edit']}/undo"))
        assert ids(client, updatedafter=since) == [2, 1]
        assert ids(client, updatedafter=since, eventtype="*") == [6, 2, 1]
        assert one(client, eventid=6).event_type == "not existing"

        event = one(client, eventid=1)
        assert [(o.latitude, o.evaluation_mode) for o in event.origins] == [
            (-38.5, "manual"),
            (-38.7, None),
        ]
        assert [each.mag for each in event.magnitudes] == [1.4, 1.0]
        [edit] = [each for each in event.comments if each.creation_info]
        assert edit.creation_info.author == "Ana"
        assert "class from LP to hybrid" in edit.text
        assert edit.text.endswith("<P> & S")

        since = format_time(time.time_ns() + 1_000_000)
        assert ids(client, updatedafter=since) == []
        answer(client.post(f"edits/{note['edit']}/undo"))
        assert ids(client, updatedafter=since) == [2]
        since = format_time(time.time_ns() + 1_000_000)
        assert ids(client, magnitudetype="Mw", maxmagnitude=2.9) == []
        with pillan.database() as database:
            store_example(database, VOLCANO, 2)
        assert ids(client, updatedafter=since) == [2]
        assert ids(client, magnitudetype="Mw", maxmagnitude=2.9) == [2]
        strict = etree.RelaxNG(file=str(files("obspy.io.quakeml") / "data/QuakeML-1.2.rng"))
        everything = dict.fromkeys(("includeallorigins", "includearrivals"), True)
        located = ask(client, "event", located=True, includeallmagnitudes=True, **everything)
        strict.assertValid(etree.fromstring(located.content))
        [row] = answer(client.get("sources"))["items"]
        event = one(client, eventid=2)
        tensor = event.focal_mechanisms[0].moment_tensor
        assert (tensor.tensor.m_rr, tensor.tensor.m_tp) == (row["m_uu_nm"], -row["m_en_nm"])
        assert tensor.scalar_moment == row["moment_nm"]
        centroid = tensor.derived_origin_id.get_referred_object()
        assert centroid.depth == pytest.approx(1000 * row["depth_km"])
        assert event.preferred_magnitude().mag == 3
    (pillan.folder / "out.xml").write_bytes(valid(pillan("events", "--format", "quakeml").stdout))
    told = pillan("import", "catalogue", "out.xml")
    assert "5 events as simulated" in told.stdout + told.stderr
    assert [row["id"] for row in pillan.rows("events")] == [1, 2, 3, 4, 5]
