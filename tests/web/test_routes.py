import httpx
import pytest

from pillan.model.address import claim_port
from pillan.web.app import create_app
from pillan.web.server import serving, url_of
from tests.support.commands import Pillan
from tests.support.simulated import processed, processed_copy

EVENT_FIELDS = """id volcano time class class_by frequency_index detected_by stations family
    correlation latitude longitude depth_km magnitude"""
FAMILY_FIELDS = "id volcano size first last class label latitude longitude depth_km"
CHANNEL_FIELDS = "id last_sample latency_s availability gaps state"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def project(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    if request.param == "sqlite":
        return processed_copy(folder)
    url = request.getfixturevalue("postgres").new_database()
    return processed(Pillan(folder).set(database__url=url))


@pytest.fixture(scope="module")
def client(project):
    with (
        project.database() as database,
        claim_port("127.0.0.1", 0) as listener,
        serving(create_app(project.project, database), listener),
        httpx.Client(base_url=url_of(listener), timeout=60) as client,
    ):
        yield client


def walk(client, listing, **query):
    page = client.get(f"/api/v1/{listing}", params=query).raise_for_status().json()
    rest = walk(client, listing, **query | {"cursor": page["next"]}) if page["next"] else []
    return page["items"] + rest


@pytest.mark.parametrize(
    ("listing", "fields"),
    [("events", EVENT_FIELDS), ("families", FAMILY_FIELDS), ("channels", CHANNEL_FIELDS)],
)
@pytest.mark.parametrize("limit", [1, 7, 10_000])
def test_pages_add_up_to_the_command_s_rows(project, client, listing, fields, limit):
    rows = project.rows(listing)
    assert len(rows) >= 2
    assert set(fields.split()) <= rows[0].keys()
    assert walk(client, listing, limit=limit) == rows
    assert walk(client, listing, limit=limit, order="desc") == rows[::-1]


def test_filters_choose_what_they_name(client):
    events = walk(client, "events")
    start, end, family = events[3]["time"], events[9]["time"], walk(client, "families")[0]["id"]
    for query, is_wanted in [
        ({"class": "vt"}, lambda each: each["class"] == "VT"),
        ({"family": family}, lambda each: each["family"] == family),
        ({"detected_by": "template"}, lambda each: "template" in each["detected_by"]),
        ({"start": start, "end": end}, lambda each: start <= each["time"] < end),
        ({"end": "2020-02-29T21:00-03:00"}, lambda each: each["time"] < "2020-03-01"),
    ]:
        wanted = list(filter(is_wanted, events))
        assert 0 < len(wanted) < len(events)
        assert walk(client, "events", **query) == wanted


def test_an_event_shows_its_evidence_and_the_settings_behind_it(client):
    row = walk(client, "events", detected_by="trigger")[0]
    detail = client.get(f"/api/v1/events/{row['id']}").json()
    assert row.items() <= detail.items()
    (trigger,) = [each for each in detail["detections"] if each["kind"] == "trigger"]
    assert min(each["onset"] for each in trigger["detail"]["channels"]) == row["time"]
    assert trigger["settings"]["trigger"]["on"] == 3.5


def test_a_family_shows_its_stack(client):
    row = walk(client, "families", sort="size", order="desc")[0]
    detail = client.get(f"/api/v1/families/{row['id']}").json()
    assert row.items() <= detail.items()
    assert len(detail["stack"]["channels"]) == 8


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("events?limit=10001", 400, "limit"),
        ("events?limit=0", 400, "limit"),
        ("events?cursor=abc", 400, "cursor"),
        ("events?cursor=%C3%A9", 400, "cursor"),
        ("events?start=yesterday", 400, "not a time"),
        ("events?start=9999-01-01", 400, "outside the years"),
        ("events?class=magma", 400, "not a class"),
        ("events?clas=LP", 400, "did you mean class?"),
        ("events?volcano=%00", 400, "There is no volcano"),
        ("events?family=99999999999999999999", 404, "no family"),
        ("events/99999999999999999999", 404, "no event"),
        ("families/0", 404, "no family"),
        ("absent", 404, "Not Found"),
    ],
)
def test_a_bad_request_gets_a_problem_that_names_the_cause(client, path, status, cause):
    reply = client.get(f"/api/v1/{path}")
    assert (reply.status_code, reply.json()["status"]) == (status, status)
    assert reply.headers["content-type"] == "application/problem+json"
    assert cause in reply.json()["detail"]


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/openapi.json", "/"])
def test_the_fixed_routes_answer(client, path):
    assert client.get(path).status_code == 200


def test_readiness_follows_the_database(pillan, postgres):
    pillan.set(database__url=postgres.new_database())("init", "--name", "Llaima")
    with pillan.start("run", "--port", 0, "--role", "web") as service:
        assert service.get("readyz").status_code == 200
        postgres.stop()
        try:
            assert service.get("readyz").status_code == 503
            assert service.get("healthz").status_code == 200
        finally:
            postgres.start()
        assert service.get("readyz").status_code == 200
