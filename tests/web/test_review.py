"""Analysts' edits through the routes, on simulated events of three sources."""

import csv
import io

import pytest

from pillan.alerts import after_edits
from pillan.model.time import format_time
from pillan.pipeline.workspace import Workspace
from pillan.store.archive import Archive
from tests.support.serving import answer, items, new_token, served
from tests.support.templates import at, event_near, import_lines, volcano_with, write_files

STRONG, WEAK = 20, 1.2
# Seconds, source and strength. The weak ones are found only by templates.
PLANTED = [(120 + 30 * k, k % 2, STRONG) for k in range(8)] + [(360, 0, WEAK), (390, 1, WEAK)]
VOLCANO = volcano_with(*PLANTED, (420, 2, STRONG))


@pytest.fixture
def client(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    pillan("process", write_files(pillan, VOLCANO, 0, 520))
    with served(pillan, new_token(pillan)) as client:
        yield client


def event(client, seconds):
    return event_near(items(client, "events"), seconds)


def homes(client):
    rows = items(client, "events")
    return [event_near(rows, seconds)["family"] for seconds, *_ in PLANTED]


def patch(client, seconds, **said):
    body = {key.rstrip("_"): each for key, each in said.items()}
    return answer(client.patch(f"events/{event(client, seconds)['id']}", json=body))


def undo(client, edit_id, status=200):
    return answer(client.post(f"edits/{edit_id}/undo"), status)


def count(client, name):
    return sum(row["count"] for row in items(client, "rates", **{"class": name}))


def sizes_agree(client):
    members = [row["family"] for row in items(client, "events") if row["family"]]
    sizes = {row["id"]: row["size"] for row in items(client, "families")}
    return sizes == {each: members.count(each) for each in members}


def test_edits_are_recorded_change_the_rates_and_can_be_undone(client):
    before, families = items(client, "events"), items(client, "families")
    assert homes(client) == [1, 2] * 5
    assert (count(client, "LP"), len(items(client, "review"))) == (11, 11)
    place = {"latitude": -38.7, "longitude": -71.7, "depth_km": 1.5}
    first = patch(client, 120, class_="hybrid", location=place, magnitude=1.2, note="clear P")
    assert first.items() >= {"class": "hybrid", "class_by": "analyst", **place}.items()
    assert patch(client, 120, class_="hybrid")["edit"] is None
    second = patch(client, 120, class_="VT")
    noise = patch(client, 150, class_="noise")
    assert noise["family"] is None
    missed = {"time": format_time(at(480)), "class": "rockfall"}
    added = answer(client.post("events", json=missed), 201)
    assert (added["added_by"], added["detected_by"]) == ("Ana", [])
    assert f"Event {added['id']} " in answer(client.post("events", json=missed), 409)["detail"]
    confirmed = answer(client.post(f"events/{event(client, 180)['id']}/confirm"))
    assert [count(client, name) for name in ("LP", "VT", "rockfall", "all")] == [9, 1, 1, 11]
    assert len(items(client, "review")) == 8
    rest = [row["id"] for row in items(client, "review")]
    together = answer(client.post("review/confirm", json={"events": rest}))
    assert (together["events"], items(client, "review")) == (8, [])
    assert sizes_agree(client)

    actions = [row["action"] for row in items(client, "edits", author="Ana")]
    assert actions == ["edit", "edit", "edit", "add", "confirm", "confirm"]
    one, two = items(client, "edits", event=first["id"])
    assert (one["former"]["class"], one["former"]["latitude"]) == ("LP", None)
    assert (two["former"]["class"], two["new"]["class"]) == ("hybrid", "VT")
    assert [row["note"] for row in items(client, "notes", event=first["id"])] == ["clear P"]

    assert f"Edit {second['edit']} " in undo(client, first["edit"], 409)["detail"]
    for each in (noise, second, added, first, confirmed, {"edit": together["id"]}, first):
        assert undo(client, each["edit"])["undone_by"] == "Ana"
    assert (items(client, "events"), items(client, "families")) == (before, families)
    assert (count(client, "LP"), items(client, "notes")) == (11, [])
    assert answer(client.get(f"events/{added['id']}"))["withdrawn"]


def rework(pillan):
    """Yield after each automatic step that could overwrite an edit."""
    yield pillan("jobs")
    lines = [{"s": s, "class": "VT", "ml": 2} for s in (120, 150, 420, 480)]
    yield import_lines(pillan, VOLCANO, *lines)
    yield pillan.set(trigger__on=5, families__min_correlation=0.6)("process", "files")
    yield pillan.set(matching__band_hz="[1.5, 8]", trigger__sta_s=0.6)("process", "files")
    yield pillan.set(trigger__min_stations=9, matching__enabled="false")("process", "files")
    pillan.environment = {k: v for k, v in pillan.environment.items() if "DATABASE" in k}
    yield pillan("process", "files")


def test_an_analysts_word_and_a_split_survive_every_automatic_step(pillan, client):
    ids = [event(client, s)["id"] for s in (120, 150, 210, 420)]
    place = {"latitude": -38.7, "longitude": -71.7, "depth_km": 1.5}
    patch(client, 120, class_="hybrid", magnitude=0.5, location=place, note="clear P")
    patch(client, 150, class_="noise")
    patch(client, 210, family=None)
    patch(client, 420, family=2)
    answer(client.patch("families/2", json={"label": "north glacier", "class": "icequake"}))
    missed = {"time": format_time(at(480)), "class": "rockfall"}
    ids.append(answer(client.post("events", json=missed), 201)["id"])
    new = answer(client.post("families/1/split", json={"start": format_time(at(230))}), 201)
    assert (new["id"], new["size"], new["stack"]) == (3, 3, None)
    halves = {key: [row["id"] for row in items(client, "events", family=key)] for key in (1, 3)}
    for _ in rework(pillan):
        rows = {row["id"]: row for row in items(client, "events")}
        hybrid, noise, alone, moved, added = (rows[each] for each in ids)
        assert (hybrid["class"], hybrid["magnitude"], noise["class"]) == ("hybrid", 0.5, "noise")
        assert (noise["family"], alone["family"], moved["family"]) == (None, None, 2)
        assert added["class"] == "rockfall"
        assert hybrid.items() >= {**place, "location_by": "analyst"}.items()
        assert [row["note"] for row in items(client, "notes", event=ids[0])] == ["clear P"]
        assert event_near(list(rows.values()), 480) == added
        assert event_near(list(rows.values()), 120) == hybrid
        assert {key: [k for k in rows if rows[k]["family"] == key] for key in halves} == halves
        named = answer(client.get("families/2"))
        assert (named["label"], named["class"]) == ("north glacier", "icequake")
        assert answer(client.get("families/3"))["stack"]["members"] == 2
        assert sizes_agree(client)
    undo(client, new["edit"])
    pillan("jobs")
    assert (answer(client.get("families/3"))["id"], homes(client)[::2]) == (1, [1] * 5)
    assert sizes_agree(client)


def test_a_merge_of_unlike_families_takes_in_later_events_of_both(pillan, client):
    merged = answer(client.post("families/1/merge", json={"families": [2]}))
    assert (merged["size"], merged["merged"]) == (10, [2])
    later = [(86_520 + 30 * k, k % 2, STRONG if k < 4 else WEAK) for k in range(6)]
    pillan("process", write_files(pillan, volcano_with(*later), 86_400, 86_750, "later"))
    assert [event(client, seconds)["family"] for seconds, *_ in later] == [1] * 6
    for settings in ({"trigger__on": 5}, {"matching__band_hz": "[1.5, 8]"}):
        pillan.set(**settings)("process", "files", "later")
        assert [(row["id"], row["size"]) for row in items(client, "families")] == [(1, 16)]
    undo(client, merged["edit"])
    assert homes(client) + [event(client, s)["family"] for s, *_ in later] == [1, 2] * 8
    assert sizes_agree(client)


def test_families_are_labelled_and_bad_edits_change_nothing(client):
    formula = "=HYPERLINK(1) <b>Pucón</b>"
    said = {"label": formula, "class": "icequake", "with_members": True}
    edited = answer(client.patch("families/1", json=said))
    assert (edited["label"], count(client, "icequake"), count(client, "LP")) == (formula, 5, 6)
    table = client.get("families", params={"format": "csv"}).content.decode("utf-8-sig")
    assert next(csv.DictReader(io.StringIO(table)))["label"] == f"'{formula}"
    answer(client.post("families/1/notes", json={"note": "line one\nline two"}), 201)
    assert len(items(client, "edits", family=1)) == 2
    undo(client, edited["edit"])
    assert (items(client, "families")[0]["label"], count(client, "LP")) == (None, 11)

    stranger, before = event(client, 150)["id"], items(client, "events")
    for method, path, body, status, cause in [
        ("PATCH", "events/1", {"class": "magma"}, 400, "class"),
        ("PATCH", "events/1", {"clas": "LP"}, 400, "clas"),
        ("PATCH", "events/1", {"class": "VT", "family": 99}, 404, "no family 99"),
        ("PATCH", "events/1", {"class": "noise", "family": 1}, 409, "Noise"),
        ("PATCH", "families/1", {"label": "a\0b"}, 400, "control character"),
        ("POST", "events", {"time": "2200-01-01", "class": "LP"}, 400, "future"),
        ("POST", "events/1/notes", {"note": " "}, 400, "note"),
        ("POST", "families/1/merge", {"families": [1]}, 409, "already"),
        ("POST", "families/1/merge", {"families": [2, 99]}, 404, "no family 99"),
        ("POST", "families/1/split", {"events": [stranger]}, 409, "not in family 1"),
        ("POST", "families/1/split", {"start": "1990-01-01"}, 409, "each side"),
        ("POST", "families/1/split", {}, 400, "either"),
    ]:
        assert cause in answer(client.request(method, path, json=body), status)["detail"]
    assert (items(client, "events"), len(items(client, "edits"))) == (before, 2)


def test_marking_a_swarm_as_noise_takes_its_historical_alert_away(pillan, monkeypatch):
    pillan("init", "--name", "Llaima")
    lines = "".join(f"{format_time(at(240 * k))},VT\n" for k in range(12))
    (pillan.folder / "swarm.csv").write_text(f"time,class\n{lines}")
    pillan("import", "catalogue", "swarm.csv")
    with served(pillan, new_token(pillan)) as client, pillan.database() as database:
        archive = Archive(pillan.project.settings.archive.path)
        workspace = Workspace.open(pillan.project.volcano(), database, archive)
        [before] = items(client, "alerts")
        edits = [patch(client, 240 * k, class_="noise")["edit"] for k in range(12)]
        monkeypatch.setattr(after_edits, "_PAUSE_NS", 0)
        after_edits.rejudge_edited(workspace)
        assert items(client, "alerts") == []
        for each in edits:
            undo(client, each)
        after_edits.rejudge_edited(workspace)
        assert [row["message"] for row in items(client, "alerts")] == [before["message"]]
