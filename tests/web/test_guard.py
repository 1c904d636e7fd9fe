"""Tokens, sessions, limits, CORS and CSV, which hold for every route."""

import csv
import io
import re

import httpx
import pytest

from pillan.formats.csv_cells import csv_cell
from pillan.model.errors import UnavailableError
from pillan.model.time import MINUTE_NS, format_time, parse_time
from pillan.queries.paging import Page, Window, list_page
from pillan.views.events.queries import EventRow, event_page
from pillan.web.guard import MAX_BODY_BYTES, OPEN, RateLimit
from tests.support.serving import answer, bearer, items, new_token, served


@pytest.fixture
def project(pillan):
    pillan("init", "--name", "Llaima")
    return pillan


def operations(client):
    paths = client.get(f"{client.root}openapi.json").json()["paths"]
    return [
        (method.upper(), path, client.root + re.sub(r"\{\w+\}", "1", path)[1:], operation)
        for path, methods in paths.items()
        for method, operation in methods.items()
    ]


def import_events(pillan, start, count, step_ns=MINUTE_NS):
    lines = (f"{format_time(parse_time(start) + k * step_ns)},LP,-0.5\n" for k in range(count))
    (pillan.folder / "events.csv").write_text("time,class,ml\n" + "".join(lines))
    pillan("import", "catalogue", "events.csv")


def table(reply):
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/csv; charset=utf-8")
    return list(csv.reader(io.StringIO(reply.content.decode("utf-8-sig"))))


def test_every_write_is_refused_without_a_valid_token(project):
    import_events(project, "2020-01-01", 3)
    good, revoked = new_token(project), new_token(project, "Gone")
    project("token", "revoke", "Gone")
    with served(project) as client:
        others = [each for each in operations(client) if each[0] != "GET"]
        writes = [each for each in others if not re.fullmatch(r"/fdsnws/\w+/1/query", each[1])]
        assert len(writes) >= 13
        for headers in ({}, bearer("pillan_wrong"), bearer(revoked), {"Authorization": good}):
            for method, path, url, operation in writes:
                reply = client.request(method, url, json={"class": "VT"}, headers=headers)
                assert reply.status_code == 401, path
                assert reply.headers["www-authenticate"].startswith("Bearer")
                assert operation["security"]
        answer(client.post("session", headers=bearer(good)))
        for method, _, url, _ in (each for each in writes if each[0] != "DELETE"):
            answer(client.request(method, url, json={"class": "VT"}), 401)
        assert items(client, "edits") == []


def test_reading_can_need_a_token_or_its_cookie(project):
    token = new_token(project)
    with served(project.set(web__read_needs_token="true")) as client:
        for method, path, url, _ in operations(client):
            is_open = method == "GET" and path in OPEN
            assert client.request(method, url).status_code == (200 if is_open else 401), path
        assert [client.get(client.root + p).status_code for p in ("", "static/icon.svg")] == [
            200
        ] * 2
        assert answer(client.get("session")) == {"name": None, "read_needs_token": True}
        answer(client.get("events", headers=bearer(token)))

        signed_in = client.post("session", headers=bearer(token))
        assert "HttpOnly" in signed_in.headers["set-cookie"]
        assert token not in signed_in.headers["set-cookie"]
        assert (answer(client.get("session"))["name"], items(client, "events")) == ("Ana", [])
        cookie = {"Cookie": signed_in.headers["set-cookie"].partition(";")[0]}
        assert client.delete("session").status_code == 204
        answer(client.get("events", headers=cookie), 401)

        client.post("session", headers=bearer(token))
        project("token", "revoke", "Ana")
        answer(client.get("events"), 401)


def test_limits_and_origins(project):
    project.set(web__requests_per_minute=6, web__cors_origins="https://duty.example.org/")
    duty, large = {"Origin": "https://duty.example.org"}, b" " * (MAX_BODY_BYTES + 1)
    with served(project, new_token(project)) as client:
        for content in (large, iter([large])):
            assert "bytes" in answer(client.patch("events/1", content=content), 413)["detail"]
        asking = {"Access-Control-Request-Method": "PATCH"}
        assert httpx.options(f"{client.base_url}events/1", headers=duty | asking).status_code == 200
        other = client.get("events", headers={"Origin": "https://other.example.org"})
        assert "access-control-allow-origin" not in other.headers
        refused = [client.get("events", headers=duty) for _ in range(8)][-1]
        assert "6 requests a minute" in answer(refused, 429)["detail"]
        assert 1 <= int(refused.headers["retry-after"]) <= 10
        assert refused.headers["access-control-allow-origin"] == duty["Origin"]
        assert client.get(f"{client.root}healthz").status_code == 200
    assert "not an origin" in project.set(web__cors_origins="duty.example.org").refusal("events")


def test_the_rate_limit_fills_again_and_keeps_addresses_apart():
    limit = RateLimit(per_minute=2)
    assert [limit.wait_s("a", 0) for _ in range(3)] == [0, 0, pytest.approx(30)]
    assert (limit.wait_s("b", 0), limit.wait_s("a", 15)) == (0, pytest.approx(15))
    assert limit.wait_s("a", 31) == 0


def test_every_listing_has_csv_with_the_rows_of_its_json(project, monkeypatch):
    monkeypatch.setattr("pillan.web.csv_listings.MAX_LIMIT", 7)
    import_events(project, "2020-01-01", 30)
    with served(project) as client:
        listings = [
            url
            for _, path, url, operation in operations(client)
            if "text/csv" in operation["responses"].get("200", {}).get("content", {})
            and not any(each.get("required") for each in operation["parameters"])
        ]
        assert len(listings) >= 20
        for url in listings:
            head, *rows = table(client.get(url, params={"format": "csv"}))
            given = items(client, url, format="json")
            assert rows == [[csv_cell(row[name]) for name in head] for row in given], url
            assert head == (list(given[0]) if given else head) != []
        whole = table(client.get("events", headers={"Accept": "text/csv"}))
        assert whole == list(csv.reader(io.StringIO(project("events", "--format", "csv").stdout)))
        assert whole[1][whole[0].index("magnitude")] == "-0.5"
        first = client.get("events?format=csv&limit=20")
        second = client.get(first.url.join(first.links["next"]["url"]))
        assert (table(first) + table(second)[1:], second.links) == (whole, {})
        assert "not a class" in answer(client.get("events?format=csv&class=x"), 400)["detail"]
        assert "json or csv" in answer(client.get("families?format=xls"), 400)["detail"]


def test_csv_whose_later_page_fails_does_not_pass_for_whole(project, monkeypatch):
    def first_page_only(connection, selection, wanted, window) -> Page[EventRow]:
        if window.cursor:
            raise UnavailableError("The database has gone.")
        return event_page(connection, selection, wanted, window)

    monkeypatch.setattr("pillan.web.csv_listings.MAX_LIMIT", 7)
    monkeypatch.setattr("pillan.web.routes.listings.event_page", first_page_only)
    import_events(project, "2020-01-01", 30)
    with served(project) as client, pytest.raises(httpx.TransportError):
        client.get("events?format=csv")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", "\r=1", " =1", ["=1", "b"]])
def test_a_formula_stays_text(text):
    assert csv_cell(text).startswith("'")


def test_a_cursor_keeps_its_place_when_rows_arrive(project):
    import_events(project, "2020-01-10", 40, 360 * MINUTE_NS)
    with served(project) as client:
        queries = [
            (listing, query | {"limit": 3, "order": order})
            for listing, query in (("events", {}), ("rates", {"class": "LP,VT"}))
            for order in ("asc", "desc")
        ]
        cursors = [answer(client.get(name, params=query))["next"] for name, query in queries]

        def next_pages():
            pairs = zip(queries, cursors, strict=True)
            pages = [items(client, name, **query, cursor=at) for (name, query), at in pairs]
            return [[(r.get("id") or r["start"], r["class"]) for r in page] for page in pages]

        before = next_pages()
        import_events(project, "2020-01-01", 2)
        import_events(project, "2020-02-01", 2)
        assert next_pages() == before
    rows = [{"id": each} for each in "bcde"]
    cursor = list_page(rows, Window(limit=2)).next
    assert list_page([{"id": "a"}, *rows], Window(cursor)).items == rows[2:]
