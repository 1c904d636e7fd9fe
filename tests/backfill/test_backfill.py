"""Back-fill from a second pillan on loopback, and from its archive as an SDS tree."""

import hashlib

import pytest

from pillan.backfill.data_centre import MAX_ROUNDS
from pillan.backfill.fdsn_client import BusyError
from pillan.backfill.job import BackfillJob
from pillan.model.spans import subtract
from pillan.model.time import HOUR_NS, MINUTE_NS, format_time
from pillan.pipeline.workspace import Workspace
from pillan.simulate.llaima import STATIONS
from pillan.store.archive import Archive
from pillan.store.progress import move_cursor
from pillan.store.rule_states import file_time, late_time
from pillan.store.span_sets import SpanSet
from pillan.store.tables import coverage
from tests.support.commands import Pillan
from tests.support.located import llaima
from tests.support.relay import relayed, seconds_in
from tests.support.serving import new_token, served
from tests.support.templates import at, span_of, volcano_with, write_files

VOLCANO = volcano_with(*((120 + 25 * k, 0, 20) for k in range(4)))
CHANNELS, WHOLE = sorted(VOLCANO.channels()), span_of(0, 240)
WINDOW = ("--start", format_time(at(0)), "--end", format_time(at(240)))
FETCH_ONLY = (*WINDOW, "--no-process")


@pytest.fixture(scope="module")
def centre(tmp_path_factory):
    pillan = llaima(Pillan(tmp_path_factory.mktemp("centre")))
    pillan("process", write_files(pillan, VOLCANO, 0, 240))
    with served(pillan) as pillan.client:
        yield pillan


@pytest.fixture
def relay(centre):
    with relayed(centre.client) as relay:
        yield relay


@pytest.fixture
def waits(monkeypatch):
    """The seconds that the command would have slept."""
    asked = []
    monkeypatch.setattr("pillan.runtime.commands.backfill.sleep", asked.append)
    return asked


@pytest.fixture
def site(pillan):
    return llaima(pillan).set(backfill__pause_s=0)


def archive_of(pillan):
    return Archive(pillan.project.settings.archive.path)


def contents(pillan):
    """By channel, each stored sample with its time, and so any that is there twice."""
    archive = archive_of(pillan)
    return {
        channel: sorted(
            (each.time_ns(k), value)
            for each in archive.read(channel, WHOLE)
            for k, value in enumerate(each.samples.tolist())
        )
        for channel in archive.channels(WHOLE)
    }


def copy_but_for(centre, site, holes):
    source, target = archive_of(centre), archive_of(site)
    for channel in CHANNELS:
        for span in subtract([WHOLE], holes.get(channel, [])):
            for record in source.read(channel, span):
                target.add(record.between(*span))


def test_history_that_is_cut_off_goes_on_and_ends_in_the_same_events(centre, site, relay, waits):
    site.set(backfill__chunk_min=1, backfill__pause_s=30)
    relay.faults += [None, None, *[(503, {}, b"")] * 6]
    outcome = site.attempt("backfill", relay.url, *WINDOW)
    assert (outcome.status, site.rows("events")) == (2, [])
    assert outcome.stderr.endswith("gave no answer in 6 tries: it answered 503.\n")
    assert len(waits) == 8 + 5
    relay.asked.clear()
    rows = site.rows("backfill", relay.url, *WINDOW)
    assert [(row["channel"], row["fetched_s"], row["lacking_s"]) for row in rows] == [
        (channel, 120, 0) for channel in CHANNELS
    ]
    assert [round(seconds_in(each) / len(each)) for each in relay.asked] == [60, 60]
    assert contents(site) == contents(centre)
    assert site.rows("events") == centre.rows("events") != []
    with site.database() as database, database.read() as connection:
        assert file_time(connection, "llaima").within() == [WHOLE]
        assert late_time(connection, "llaima").within() == [WHOLE]
    assert "lacks nothing" in site("backfill", relay.url).stderr
    assert len(relay.asked) == 2


def test_only_gaps_are_asked_for_and_what_the_source_lacks_only_once(centre, site, relay):
    first, second, *_ = CHANNELS
    copy_but_for(centre, site, {first: [span_of(10, 10.01), span_of(50, 70)], second: [WHOLE]})
    rows = site.rows("backfill", relay.url, "--dry-run")
    assert [(row["channel"], row["lacking_s"]) for row in rows] == [(first, 20.01), (second, 240)]
    assert relay.asked == []
    site("backfill", relay.url, "--no-process", "--channels", first.partition(".")[2].lower())
    assert (len(relay.asked[0]), round(seconds_in(relay.asked[0]))) == (2, 20)
    longer = ("--end", format_time(at(300)), "--no-process")
    rows = site.rows("backfill", f"{relay.url}/fdsnws/dataselect/1/", *longer)
    assert {row["lacking_s"] for row in rows} == {60}
    assert contents(site) == contents(centre)
    asked = len(relay.asked)
    assert "--again" in site("backfill", relay.url, *longer).stderr
    assert len(relay.asked) == asked <= 4
    site("backfill", relay.url, "--again", *longer)
    assert len(relay.asked) > asked


@pytest.mark.parametrize("lists_channels", [True, False])
def test_a_short_answer_is_not_taken_for_all_that_there_is(centre, site, relay, lists_channels):
    relay.most_bytes = 40 * 512
    relay.refuses = lambda path, _: "station" in path and not lists_channels and 404
    relay.faults.append((200, {}, b""))
    site("backfill", relay.url, *FETCH_ONLY)
    assert contents(site) == contents(centre)


def test_a_centre_that_stays_short_gets_few_requests_and_is_asked_again(centre, site, relay):
    relay.most_bytes = 1024
    assert "left for the next run" in site("backfill", relay.url, *FETCH_ONLY).stderr
    assert len(relay.asked) == MAX_ROUNDS
    relay.most_bytes = None
    site("backfill", relay.url, *FETCH_ONLY)
    assert contents(site) == contents(centre)


def test_a_centre_that_sends_nothing_new_has_not_said_that_it_lacks_the_rest(centre, site, relay):
    record = next(archive_of(centre).root.rglob("*.2020.*")).read_bytes()[:512]
    relay.faults += [(200, {}, record)] * 3
    site("backfill", relay.url, *FETCH_ONLY)
    assert len(relay.asked) == 3
    site("backfill", relay.url, *FETCH_ONLY)
    assert contents(site) == contents(centre)


def test_it_waits_as_told_and_splits_what_is_too_large(centre, site, relay, waits):
    relay.faults += [(429, {"Retry-After": 77}, b""), "cut", (502, {}, b"")]
    site("backfill", relay.url, *FETCH_ONLY, "--channels", CHANNELS[0])
    assert waits[0] == 77
    assert 4 <= waits[1] <= 6 < 8 <= waits[2] <= 12
    relay.asked.clear()
    relay.refuses = lambda path, lines: "dataselect" in path and seconds_in(lines) > 130 and 413
    site("backfill", relay.url, *FETCH_ONLY)
    assert contents(site) == contents(centre)
    assert 1 < sum(seconds_in(each) > 130 for each in relay.asked) <= 4


def test_a_centre_with_no_station_service_and_a_closed_station(centre, site, relay):
    closed = STATIONS[0].id.partition(".")[2]

    def refuses(path, lines):
        return 404 if "station" in path else any(line[1] == closed for line in lines) and 403

    relay.refuses = refuses
    site("backfill", relay.url, *FETCH_ONLY, "--channels", "BDF")  # the rest is not a miss
    outcome = site("backfill", relay.url, *FETCH_ONLY)
    assert f"Left out XX.{closed}." in outcome.stderr
    assert contents(site) == {k: v for k, v in contents(centre).items() if f".{closed}." not in k}


def test_a_damaged_answer_is_not_taken_for_all_that_there_is(centre, site, relay):
    record = next(archive_of(centre).root.rglob("*.2020.*")).read_bytes()[:512]
    relay.faults.append((200, {}, record + b"#STREAMERROR#" * 20))
    assert "damaged" in site("backfill", relay.url, *FETCH_ONLY).stderr
    assert contents(site) == contents(centre)


def test_a_token_goes_only_to_its_own_centre(centre, site, relay):
    token, closed = new_token(centre), Pillan(centre.folder).set(web__read_needs_token="true")
    with served(closed) as client:
        assert "needs a token" in site.attempt("backfill", client.root, *FETCH_ONLY).stderr
        site.set(backfill__url=client.root, backfill__token=token)
        site("backfill", relay.url, "--dry-run", *WINDOW)
        assert relay.keys == [None]
        assert len(site.rows("backfill", *FETCH_ONLY)) == len(CHANNELS)


def test_a_password_opens_queryauth_by_digest(centre, site, relay):
    challenge = {"WWW-Authenticate": 'Digest realm="FDSN", nonce="n"'}
    record = next(archive_of(centre).root.rglob("*.2020.*")).read_bytes()[:512]
    relay.faults += [(401, challenge, b""), (200, {}, record), (204, {}, b"")]
    rows = site.set(backfill__url=relay.url.replace("//", "//ana:p%40ss@")).rows(
        "backfill", *FETCH_ONLY
    )
    assert sum(row["fetched_s"] > 0 for row in rows) == 1
    # RFC 2069's answer to that challenge.
    parts = md5("ana:FDSN:p@ss"), "n", md5("POST:/fdsnws/dataselect/1/queryauth")
    assert f'response="{md5(":".join(parts))}"' in relay.keys[2]


def md5(text):
    return hashlib.md5(text.encode()).hexdigest()


def test_an_sds_tree_fills_gaps_and_is_left_as_it_was(centre, site):
    root = archive_of(centre).root
    before = {path: path.stat().st_mtime_ns for path in root.rglob("*")}
    copy_but_for(centre, site, {CHANNELS[0]: [span_of(50, 70)], CHANNELS[1]: [WHOLE]})
    assert [r["fetched_s"] for r in site.rows("backfill", root, "--no-process")] == [20, 240]
    assert contents(site) == contents(centre)
    assert {path: path.stat().st_mtime_ns for path in root.rglob("*")} == before


def test_mistakes_get_one_sentence_and_write_nothing(site, relay, waits):
    assert "Name a data centre" in site.refusal("backfill", *WINDOW)
    assert "give --start and --end" in site.refusal("backfill", relay.url)
    assert "not a folder" in site.refusal("backfill", "absent", *WINDOW)
    assert "not the root of an SDS tree" in site.refusal("backfill", ".", *WINDOW)
    assert "written as https" in site.refusal("backfill", "ftp://127.0.0.1", *WINDOW)
    assert "ago" in site.refusal(
        "backfill", relay.url, "--start", "2200-01-01", "--end", "2201-01-01"
    )
    for fault, told in (
        ((200, {}, b"<html>Sign in</html>"), "is not miniSEED"),
        ((302, {"Location": "/new/fdsnws/dataselect/1/query"}, b""), f"use {relay.url}/new,"),
        ((429, {"Retry-After": 7200}, b""), "left alone for 2 h"),
        ((400, {}, b"Error 400: Bad Request\n\nNo such code.\n"), "with 400: No such code."),
        ((404, {}, b""), "no FDSN dataselect service"),
    ):
        relay.faults.append(fault)
        outcome = site.attempt("backfill", relay.url.replace("//", "//ana:secret@"), *WINDOW)
        assert (outcome.status, "secret" in outcome.stderr) == (2, False)
        assert told in outcome.stderr.splitlines()[-1]
    assert (contents(site), waits) == ({}, [])
    assert "url or sds" in site.set(backfill__automatic="true").refusal("events")


def test_the_service_fills_gaps_behind_its_worker_and_backs_off(centre, site, relay):
    holes = {CHANNELS[0]: [span_of(50, 70), span_of(230, 240)]}
    copy_but_for(centre, site, holes)
    site.set(backfill__url=relay.url, backfill__automatic="true", backfill__settled_days=3650)
    with site.database() as database:
        workspace = Workspace.open(site.project.volcano(), database, archive_of(site))
        with database.write("llaima") as connection:
            move_cursor(connection, "llaima", at(200))
            for channel, spans in workspace.archived(WHOLE).items():
                key = {"channel": channel, "provenance_id": workspace.provenance_id}
                SpanSet(connection, coverage, volcano="llaima", **key).add(spans)
        job, now_ns = BackfillJob(workspace), at(240) + HOUR_NS
        relay.faults += [(503, {"Retry-After": 1800}, b""), (204, {}, b"")]
        with pytest.raises(BusyError):
            job.poll(now_ns)
        # It rests as long as it was told, and then as long as the gap is old.
        for minutes, requests in ((29, 1), (31, 2), (120, 2), (130, 3), (2000, 3)):
            job.poll(now_ns + minutes * MINUTE_NS)
            assert len(relay.asked) == requests, minutes
    assert archive_of(site).spans(CHANNELS[0], WHOLE) == [span_of(0, 230)]
