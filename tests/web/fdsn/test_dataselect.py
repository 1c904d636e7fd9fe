"""fdsnws-dataselect on a ramp, whose every sample tells its own time."""

import io

import numpy as np
import obspy
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pillan.formats.markup import stamp
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS, parse_time
from pillan.store.archive import Archive
from tests.support.commands import Pillan
from tests.support.fdsn import ask, cause
from tests.support.serving import served

CHANNEL, RATE_HZ = "XX.LLA..BHZ", 4
STEP_NS, FIRST_NS = SECOND_NS // RATE_HZ, parse_time("2020-03-01T22:00:00.1")
# Midnight lies at sample 28,800. They are archived out of order.
STRETCHES = [(20_000, 45_000), (0, 400), (401, 15_000)]
HELD = np.concatenate([np.arange(*each) for each in sorted(STRETCHES)])


def at(index):
    return FIRST_NS + index * STEP_NS


def add(archive, channel, first, stop):
    archive.add(Segment(channel, at(first), RATE_HZ, np.arange(first, stop, dtype=np.int32)))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("ramp"))
    pillan("init", "--name", "Llaima")
    archive = Archive(pillan.project.settings.archive.path)
    for stretch in STRETCHES:
        add(archive, CHANNEL, *stretch)
    add(archive, "XX.OLD.00.BHZ", 0, 9000)
    archive.retire("XX.OLD.00.BHZ", FIRST_NS - FIRST_NS % DAY_NS, [Span(at(4000), at(4001))])
    with served(pillan) as client:
        yield client


def samples(client, body=None, **query):
    reply = ask(client, "dataselect", body=body, **query)
    assert reply.headers["content-type"] == "application/vnd.fdsn.mseed"
    traces = obspy.read(io.BytesIO(reply.content), "MSEED")
    for each in traces:
        assert each.stats.starttime.ns == at(int(each.data[0]))
        assert each.stats.endtime.ns == at(int(each.data[-1]))
    return np.concatenate([each.data for each in traces]).tolist()


@settings(max_examples=25)
@given(st.integers(-10, 45_010), st.integers(0, 30_000), st.sampled_from([0, 1000, -1000]))
@example(0, 45_000, 0)
@example(28_800, 0, 0)
@example(400, 0, 0)
def test_each_sample_between_the_times_comes_once(client, first, count, off_ns):
    start_ns, end_ns = at(first) + off_ns, at(first + count) + off_ns
    query = {"sta": "LLA", "start": stamp(start_ns), "end": stamp(end_ns)}
    if wanted := HELD[(at(HELD) >= start_ns) & (at(HELD) <= end_ns)].tolist():
        assert samples(client, **query) == wanted
    else:
        ask(client, "dataselect", 204, **query)


def test_stretches_can_be_chosen_by_their_length(client):
    assert samples(client, sta="LLA", longestonly="TRUE") == list(range(20_000, 45_000))
    assert samples(client, sta="LLA", minimumlength=100, quality="M") == HELD.tolist()
    assert samples(client, sta="LLA", minimumlength=101) == HELD[400:].tolist()
    ask(client, "dataselect", 204, quality="R")


def test_lines_that_overlap_give_no_sample_twice(client):
    windows = ((10, 30), (20, 40), (100, 101))
    body = "".join(f"XX LL? -- BHZ {stamp(at(a))} {stamp(at(b))}\n" for a, b in windows)
    assert samples(client, f"\ufeffquality=B\n{body}") == [*range(10, 41), 100, 101]


def test_the_events_of_a_retired_day_are_still_served(client):
    kept = samples(client, loc="00")
    assert 4000 in kept
    assert len(kept) < 1000


def test_mistakes_and_limits_are_told_in_plain_text(client, monkeypatch):
    line = "XX LLA -- BHZ 2020-03-01 2020-03-03\n"
    for body, told in (
        ("", "no line"),
        (f"{line}XX LLA BHZ 2020-03-01 2020-03-03", "Line 2: "),
        (f"net=XX\n{line}", "belongs in each line"),
        (line.replace("LLA", "../.."), "is not a code"),
        (b"\xff\xfe\0", "Line 1: "),
    ):
        assert told in cause(client, "dataselect", body=body)
    assert "5,000 lines" in cause(client, "dataselect", 413, body=line * 5001)
    assert "bytes" in cause(client, "dataselect", 413, body=line * 30_000)
    monkeypatch.setattr("pillan.fdsn.waveforms.MAX_BYTES", 5000)
    assert "the limit is" in cause(client, "dataselect", 413, sta="LLA")
    assert samples(client, sta="LLA", start="2020-03-01T22:00", end=stamp(at(3))) == [0, 1, 2, 3]
    monkeypatch.setattr("pillan.fdsn.waveforms.MAX_PIECES", 1)
    assert "windows" in cause(client, "dataselect", 413, body=line)
