"""The routes behind the dashboard's charts, on simulated events at known times."""

import asyncio
import time

import numpy as np
import pytest
from scipy.signal import welch

from pillan.alerts.alert import Change
from pillan.model.alert_level import Level
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, format_time
from pillan.science.display import best_fit, extremes, spectral_columns
from pillan.store.archive import Archive
from pillan.store.tables import events, families
from pillan.store.tables.alerts import alerts
from pillan.views.overview.queries import overview
from pillan.views.rates.last_day import last_day
from pillan.views.stations.recordings import Band
from pillan.views.stations.spectrograms import spectrogram
from pillan.views.stations.waveforms import helicorder, helicorder_span
from pillan.web.reply_cache import ReplyCache, Revisions
from tests.support.alert_examples import rate_transition
from tests.support.browsing import tell
from tests.support.commands import Pillan
from tests.support.serving import answer, items, new_token, served
from tests.support.templates import START_NS, at, volcano_with, write_files

STRENGTHS = (20, 40, 20, 80)
CHANNEL = "XX.TONE..HHZ"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def client(request, tmp_path_factory):
    """One family at 150, 180, 210 and 240 s, and a lone event at 320 s."""
    pillan = Pillan(tmp_path_factory.mktemp("charts"))
    if request.param == "postgresql":
        pillan.set(database__url=request.getfixturevalue("postgres").new_database())
    pillan("init", "--name", "Llaima")
    members = ((150 + 30 * k, 0, strength) for k, strength in enumerate(STRENGTHS))
    pillan("process", write_files(pillan, volcano_with(*members, (320, 1, 20)), 0, 360))
    with served(pillan, new_token(pillan)) as opened:
        opened.pillan, opened.family = pillan, items(opened, "families")[0]["id"]
        yield opened


def get(client, path, **query):
    return answer(client.get(path, params=query))


def test_the_summaries_count_the_planted_events(client):
    [state], status = get(client, "overview")["volcanoes"], get(client, "status")
    assert (state["freshness"], state["last_hour"], state["hourly"][-2:]) == ("stored", 5, [0, 5])
    assert state["hourly_exposure"] == [*[0] * 23, pytest.approx(0.1, abs=0.011)]
    day = status["rates"][0]
    assert (day["subject"], day["hours"], day["count"], day["expected"]) == ("all", 24, 5, None)
    assert day["exposure"] == pytest.approx(360 / 86_400, abs=3e-4)
    assert [status["sources"][each] for each in ("known", "new", "without_family")] == [0, 4, 1]
    assert status["edifice"] == {
        "standing": "unmeasured",
        "velocity": None,
        "amplitude_ratio": None,
        "changed_in_span": False,
        "tremor": False,
        "inflating": False,
    }

    timeline = get(client, "timeline")
    assert (timeline["bin_s"], timeline["starts_s"][0]) == (300, START_NS / SECOND_NS)
    assert timeline["rate"]["count"] == [4, 1]
    assert timeline["sources"] == {"known": [0, 0], "new": [4, 0], "without_family": [0, 1]}
    assert get(client, "timeline", family=client.family)["rate"]["count"] == [4, 0]
    assert get(client, "timeline", deep_lp=True)["rate"]["count"] == [0, 0]
    rsam = timeline["amplitude"]["values"]
    assert rsam[4] > 2 * rsam[1]
    [family] = get(client, "occurrence")["families"]
    assert (family["bins"], family["counts"]) == ([0], [4])


def test_the_overview_counts_matches_apart_and_icequake_families_as_no_lp(client):
    """Four members and a lone event are made LP, and the last two members mere matches."""
    is_late = (events.c.family_id == client.family) & (events.c.time > at(200))
    with client.pillan.database() as database, database.write("llaima") as connection:
        trial = connection.begin_nested()
        connection.execute(events.update().values(event_class="LP"))
        connection.execute(events.update().where(is_late).values(triggered=False, matched=True))
        day = last_day(connection, "llaima", at(360))
        connection.execute(families.update().values(label="Icequake"))
        icy = last_day(connection, "llaima", at(360))
        trial.rollback()
    assert (day["hourly"][-1], day["hourly_template_only"][-1]) == (5, 2)
    assert (day["last_day_lp"], day["last_day_lp_template_only"]) == (5, 2)
    assert (icy["last_day"], icy["last_day_lp"], icy["last_day_lp_template_only"]) == (5, 1, 0)


def test_a_family_is_known_once_it_is_a_week_old(client):
    def born(time_ns):
        with client.pillan.database() as database, database.write("llaima") as connection:
            connection.execute(families.update().values(first_time=time_ns))
        # An edit ends the life of shared replies.
        answer(client.post(f"families/{client.family}/notes", json={"note": "x"}), 201)
        sources = get(client, "status")["sources"]
        return sources["new"], sources["known"]

    assert born(at(195) - 7 * DAY_NS) == (2, 2)
    assert born(at(150)) == (4, 0)


def test_a_historical_alert_is_shown_as_it_stood_at_the_data_time(client):
    def told(change, seconds, level):
        return rate_transition(change, at(seconds), level, observed=seconds)

    volcano = client.pillan.project.volcano()
    with client.pillan.database() as database:
        tell(database, volcano, told(Change.OPENED, 60, Level.ADVISORY))
        tell(database, volcano, told(Change.ESCALATED, 9000, Level.CRITICAL))
        tell(database, volcano, told(Change.CLOSED, 9900, Level.CRITICAL))
        with database.write(volcano.id) as connection:
            connection.execute(alerts.update().values(historical=True))
        with database.read() as connection:
            [state] = overview(connection, client.pillan.project, time.time_ns())["volcanoes"]
    [alert] = state["alerts"]
    assert (alert["level"], alert["observed"], alert["closed"]) == ("advisory", 60, None)


def test_members_are_aligned_and_keep_their_sizes_and_intervals(client):
    members = get(client, f"families/{client.family}/members")
    assert members["interval_s"] == [None, *[pytest.approx(30, abs=0.5)] * 3]
    sizes = np.array(members["amplitude_ratio"])
    assert sizes / sizes[0] == pytest.approx(np.divide(STRENGTHS, 20), rel=0.1)

    aligned = get(client, f"families/{client.family}/waveforms")
    rows = np.array([each["points"] for each in aligned["members"]], float)
    assert rows.shape == (4, 500)
    for row in rows:
        assert np.correlate(row, np.array(aligned["stack"], float), "full").argmax() == 499
    peaks = np.array([each["peak_counts"] for each in aligned["members"]])
    assert peaks / peaks[0] == pytest.approx(np.divide(STRENGTHS, 20), rel=0.15)
    spectrum = aligned["spectrum"]
    assert 1 < spectrum["frequency_hz"][np.argmax(spectrum["stack"])] < 5


def test_waveforms_put_an_event_at_its_time_whole_or_reduced(client):
    for first_s, last_s in ((230, 260), (0, 360)):
        span = {"start": format_time(at(first_s)), "end": format_time(at(last_s))}
        traces = get(client, "waveforms", **span)["traces"]
        assert len(traces) == 8
        for trace in traces:
            place = np.nanargmax(np.abs(np.array(trace["points"], float)))
            assert 240 < first_s + trace["offset_s"] + place * trace["step_s"] < 247
            assert len(trace["points"]) <= 4000


def test_an_analysts_location_is_on_the_map_at_once(client):
    assert get(client, "hypocentres")["located"] == 0
    place = {"latitude": -38.7, "longitude": -71.7, "depth_km": 15.0}
    event = items(client, "events")[-1]["id"]
    edit = answer(client.patch(f"events/{event}", json={"location": place, "class": "LP"}))["edit"]
    [shown] = get(client, "hypocentres")["shown"]
    assert shown.items() >= (place | {"id": event, "location_by": "analyst"}).items()
    assert get(client, "status")["rates"][-1].items() >= {"subject": "deep_lp", "count": 1}.items()
    answer(client.post(f"edits/{edit}/undo"))
    assert get(client, "hypocentres")["located"] == 0


@pytest.mark.parametrize(
    ("path", "query", "cause"),
    [
        ("waveforms", {"start": "2020-03-01T06:00Z", "end": "2020-03-01T06:11Z"}, "10 minutes"),
        ("spectrogram", {"start": "2020-03-01", "end": "2020-03-03"}, "24 hours"),
        ("helicorder", {"hours": 25}, "hours"),
        ("helicorder", {"channel": "../../pillan.toml"}, "no channel of llaima"),
        ("timeline", {"start": "1700-01-01"}, "200 years"),
        ("status", {"volcano": "etna"}, "no volcano"),
        ("families/1/waveforms", {"channel": "XX.NONE..HHZ"}, "has no channel"),
    ],
)
def test_a_request_past_a_limit_is_refused_with_its_cause(client, path, query, cause):
    assert cause in answer(client.get(path, params=query), 400)["detail"]


def test_a_tone_has_its_frequency_power_and_height_and_a_gap_stays_one(tmp_path):
    archive, (span, line_ns) = Archive(tmp_path), helicorder_span(START_NS + HOUR_NS, 1)
    tone = np.rint(500 + 1000 * np.sin(2 * np.pi * 3 * np.arange(15_000) / 100)).astype(np.int32)

    def drawn():
        line = helicorder(archive, CHANNEL, span, line_ns, Band.RAW)["lines"][0]
        columns = spectrogram(archive, CHANNEL, Span(at(0), at(3600)))["columns"]
        return np.array(line["points"], float) * line["unit_counts"] / 10, np.array(columns, float)

    archive.add(Segment(CHANNEL, at(0), 100.0, tone))
    heights, decibels = drawn()
    assert np.abs(heights[:898]) == pytest.approx(1000, rel=0.01)
    assert np.isnan(heights[900:]).all()
    # A power of 1000² / 2, over the 1.5 rows of 0.25 Hz that a Hann window spreads it across.
    assert (decibels[5].argmax(), decibels[5].max()) == (11, round(10 * np.log10(5e5 / 0.375)))
    assert np.isnan(decibels[15:]).all()

    # What was remembered gives way to samples that come late.
    archive.add(Segment(CHANNEL, at(150), 100.0, tone))
    heights, decibels = drawn()
    assert not np.isnan(heights).any()
    assert not np.isnan(decibels[15:30, 11]).any()


def test_reduction_keeps_a_spike_and_spectra_agree_with_welch():
    noise = np.random.default_rng(1).normal(size=4000)
    spiked = np.where(np.arange(4000) == 2345, -50, noise)
    assert extremes(spiked, 100).argmin() == 2 * (2345 // 40)
    [own] = spectral_columns(noise, 100.0, np.array([2000]), 4000, 400, 400)
    assert own[1:-1] == pytest.approx(welch(noise, 100.0, nperseg=400, noverlap=0)[1][1:-1])
    assert best_fit(spiked[:900], 3 * noise[500:700] + 7) == (500, pytest.approx(1))
    assert best_fit(np.full(300, np.nan), noise[:100]) is None


def test_fifty_requests_share_one_answer_which_only_urgent_news_ends():
    replies, calls = ReplyCache(), []

    def slow():
        began_s = time.thread_time()
        while time.thread_time() - began_s < 0.1:
            pass
        calls.append(None)
        return len(calls)

    async def ask(*stamps):
        return await asyncio.gather(*(replies.get("route", "key", each, slow) for each in stamps))

    # Each request finds a newer write, as in a swarm.
    assert asyncio.run(ask(*(Revisions(0, write) for write in range(50)))) == [b"1"] * 50
    assert asyncio.run(ask(Revisions(1, 49))) == [b"2"]
