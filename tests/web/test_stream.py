"""The stream, from a web role in a process of its own."""

import time
from contextlib import ExitStack

import httpx
import pytest

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import format_time
from pillan.store.events import editing_events
from pillan.store.progress import move_cursor
from pillan.views.overview.changes import MAX_CHANGES
from tests.support.serving import answer, bearer, items, messages, new_token, served
from tests.support.templates import at, volcano_with, write_files


def detect(pillan, *seconds, volcano="llaima"):
    with pillan.database() as database, database.write(volcano) as connection:
        with editing_events(connection, volcano, Span(at(seconds[0]), at(seconds[-1]))) as timeline:
            for each in seconds:
                timeline.add(Detection(DetectionKind.TRIGGER, at(each), EventClass.LP))
        move_cursor(connection, volcano, at(seconds[-1]))


def until(stream, is_last):
    heard = []
    while not (heard and is_last(*heard[-1])):
        message = next(stream)
        if message[0] != "heartbeat" or is_last(*message):  # each client has its own
            heard.append(message)
    return heard


def batch(stream):
    return until(stream, lambda _kind, _data, last_id: last_id)


def kinds(heard):
    return [kind for kind, *_ in heard]


def test_changes_from_other_processes_arrive_and_resume_after_a_restart(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    with pillan.start("run", "--port", 0, "--role", "web") as service, ExitStack() as stack:
        client = stack.enter_context(httpx.Client(base_url=f"{service.url}/api/v1/", timeout=60))
        streams = [messages(stack.enter_context(client.stream("GET", "stream"))) for _ in range(50)]
        assert {tuple(kinds(batch(each))) for each in streams} == {("data_time",)}
        volcano = volcano_with((120, 0, 20), (150, 0, 20))
        pillan("process", write_files(pillan, volcano, 0, 200))
        detect(pillan, 1000)
        end = format_time(at(1000))
        heard, *others = (
            until(e, lambda _, data, _id: data.get("data_time") == end) for e in streams
        )
        assert all(each == heard for each in others)
        for kind, listing in (("event", "events"), ("family", "families")):
            latest = {data["id"]: data for name, data, _ in heard if name == kind}
            rows = items(client, listing)
            assert len(latest) == len(rows) > 0
            assert all(row.items() <= latest[row["id"]].items() for row in rows)
        assert service.stop() == 0
        assert all(set(kinds(each)) <= {"heartbeat"} for each in streams)
        assert "graceful" not in service.output

    detect(pillan, 2000)
    with served(pillan, new_token(pillan)) as client:
        answer(client.patch("events/1", json={"class": "VT"}))
        with client.stream("GET", "stream", headers={"Last-Event-ID": heard[-1][2]}) as reply:
            missed = batch(messages(reply))
        assert kinds(missed) == ["event", "event", "edit", "history", "data_time"]
        assert [(data["id"], data["class"]) for _, data, _ in missed[:2]] == [(4, "LP"), (1, "VT")]
        with client.stream("GET", "stream", params={"after": missed[-1][2]}) as reply:
            assert kinds(batch(messages(reply))) == ["data_time"]


@pytest.mark.parametrize("last_id", ["nonsense", "llaima=99999.0", "llaima=0.0"])
def test_a_client_that_cannot_be_caught_up_is_told_to_read_again(pillan, last_id):
    pillan("init", "--name", "Llaima")
    detect(pillan, *range(0, 10 * (MAX_CHANGES + 1), 10))
    with (
        served(pillan) as client,
        client.stream("GET", "stream", headers={"Last-Event-ID": last_id}) as reply,
    ):
        assert kinds(batch(messages(reply))) == ["reset", "data_time"]


def test_a_stream_of_one_volcano_has_its_alerts_and_ends_with_its_token(pillan, monkeypatch):
    monkeypatch.setattr("pillan.web.broadcast.HEARTBEAT_S", 0.1)
    section = '[volcanoes.{0}]\nname = "{0}"\nstations = [{{ id = "XX.{1}" }}]\n'
    text = section.format("llaima", "A") + section.format("other", "B")
    (pillan.folder / "pillan.toml").write_text(text)
    swarm = "".join(f"{format_time(at(30 * k))},VT\n" for k in range(200))
    (pillan.folder / "swarm.csv").write_text(f"time,class\n{swarm}")
    token = new_token(pillan)
    with served(pillan.set(web__read_needs_token="true")) as client:
        client.post("session", headers=bearer(token))
        with client.stream("GET", "stream?volcano=other") as reply:
            stream = messages(reply)
            batch(stream)
            detect(pillan, 0)
            pillan("import", "catalogue", "swarm.csv", "--volcano", "other")
            heard = until(stream, lambda kind, *_: kind == "alert")
            assert heard[-1][1] in items(client, "alerts")
            assert {data["volcano"] for _, data, _ in heard} == {"other"}
            until(stream, lambda kind, *_: kind == "heartbeat")
            pillan("token", "revoke", "Ana")
            give_up_s = time.monotonic() + 30
            assert all(time.monotonic() < give_up_s for _ in stream)
