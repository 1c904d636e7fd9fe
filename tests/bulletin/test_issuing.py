"""Choosing the period, writing the files by command and by schedule, and serving them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pillan.bulletin.job import write_due
from pillan.bulletin.period import Period, chosen_period
from pillan.files.writing import write_whole
from pillan.model.bulletin import PeriodKind
from pillan.model.spans import Span
from pillan.model.time import format_day, parse_time
from tests.support.bulletins import Page, record
from tests.support.serving import bearer, items, new_token, served


@pytest.mark.parametrize(
    ("text", "kind", "label", "start", "end"),
    [
        ("2021-01-03", "week", "2020-W53", "2020-12-28", "2021-01-04"),
        ("2020-W01", None, "2020-W01", "2019-12-30", "2020-01-06"),
        ("2024-02", None, "2024-02", "2024-02-01", "2024-03-01"),
        ("1969-12-31", "month", "1969-12", "1969-12-01", "1970-01-01"),
        ("2021-03-01T22:00-03:00", None, "2021-03-02", "2021-03-02", "2021-03-03"),
    ],
)
def test_periods(text, kind, label, start, end):
    period = Period.parse(text, kind and PeriodKind(kind))
    assert (period.label, *map(format_day, period.span)) == (label, start, end)
    assert Period.parse(label) == period == period.after.before


@pytest.mark.parametrize(
    ("first", "last", "date", "label"),
    [
        ("2021-03-01", "2021-03-05T02:00", None, "2021-03-04"),
        ("2021-03-01", "2021-03-05T02:00", "current", "2021-03-05"),
        ("2021-03-01", "2021-03-04T23:59:59.99", None, "2021-03-04"),
        ("2021-03-05", "2021-03-05T02:00", None, "2021-03-05"),
    ],
)
def test_the_default_period_goes_by_the_data(first, last, date, label):
    assert chosen_period(None, date, [Span(parse_time(first), parse_time(last))]).label == label


def test_mistakes_get_one_sentence_and_leave_no_file(pillan):
    pillan("init", "--name", "Llaima")
    for arguments, cause in (
        (["--date", "2021-W54"], "is not a date"),
        (["--date", "2021-03", "--period", "day"], "is a month"),
        (["--language", "fr"], "'en', 'es'"),
        (["--volcano", "etna"], "no volcano"),
        (["--output", "week.docx"], "should end in .html or .pdf"),
        (["--output", "week.pdf", "--format", "html"], "give a folder"),
        (["--output", "pillan.toml/week.html"], "Cannot write pillan.toml/week.html"),
    ):
        assert cause in pillan.refusal("report", *arguments)
    assert not [*pillan.folder.rglob("*week*"), *pillan.folder.rglob("*draft")]


def test_an_empty_project_of_two_volcanoes_says_why_each_part_is_missing(pillan):
    (pillan.folder / "pillan.toml").write_text(
        '[volcanoes.llaima]\nname = "Llaima"\nstations = [{ id = "XX.A" }]\n'
        '[volcanoes.hekla]\nname = "Hekla"\nstations = [{ id = "XX.B" }]\n'
    )
    outcome = pillan("report", "--date", "2021-03")
    html, pdf = map(Path, outcome.stdout.splitlines())
    assert "Nothing is recorded in 2021-03" in outcome.stderr
    assert (html.name, pdf.read_bytes()[:5]) == ("2021-03_en_partial.html", b"%PDF-")
    text = Page(html).text
    unrecorded = "Cannot tell: nothing was recorded"
    assert f"Hekla {unrecorded} {unrecorded} Cannot tell: no dv/v yet – 0" in text
    for cause in ("Nothing is stored", "No amplitudes", "no value of dv/v", "no note"):
        assert text.count(cause) >= 2


def test_the_service_writes_each_bulletin_once_when_data_time_has_passed(pillan, undrawn):
    pillan("init", "--name", "Llaima")
    pillan.set(report__periods='["day", "month"]', report__formats='["html"]')
    volcano, folder = pillan.project.volcano(), pillan.project.settings.report.folder

    def reach(time):
        with database.write(volcano.id) as connection:
            record(connection, volcano.id, Span(parse_time("2021-03-01"), parse_time(time)))
        return [path.name for path in write_due(database, volcano, threading.Event())]

    with pillan.database() as database:
        assert write_due(database, volcano, threading.Event()) == []
        assert reach("2021-03-01T12:00") == []
        assert reach("2021-03-05T01:00") == ["llaima_2021-03-04_en.html"]  # not the whole past
        (folder / "llaima_2021-03-04_en.html").unlink()  # a script has sent it on
        assert reach("2021-03-06T00:59") == []
        (folder / "llaima_2021-03-05_en.html").write_text("An analyst's own.")
        assert reach("2021-03-07T09:00") == ["llaima_2021-03-06_en.html"]
    assert (folder / "llaima_2021-03-05_en.html").read_text() == "An analyst's own."
    assert "6 March 2021 (UTC)" in Page(folder / "llaima_2021-03-06_en.html").text


def test_of_several_workers_only_one_writes_the_file(tmp_path):
    def write(number):
        return write_whole(tmp_path / "one.pdf", bytes([number]) * 10**5, replace=False)

    with ThreadPoolExecutor(8) as pool:
        has_won = list(pool.map(write, range(8)))
    assert sum(has_won) == 1
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [
        bytes([has_won.index(True)]) * 10**5
    ]


def test_the_service_gives_bulletins_and_no_other_file(pillan):
    pillan("init", "--name", "Llaima")
    pillan("report", "--date", "2021-W10", "--language", "es")
    folder = pillan.project.settings.report.folder
    others = ["notes.html", "etna_2021-W10_en.html", "llaima_2021-W60_en.html"]
    for name in others:
        (folder / name).write_text("private")
    with served(pillan.set(web__read_needs_token="true")) as client:
        assert client.get("reports/llaima_2021-W10_es_partial.pdf").status_code == 401
        client.headers.update(bearer(new_token(pillan)))
        html, pdf = rows = items(client, "reports")
        assert (html["period"], html["language"], pdf["format"]) == ("week", "es", "pdf")
        assert items(client, "reports", start="2021-03-15") == []
        replies = [client.get(f"reports/{row['name']}") for row in rows]
        assert [each.content for each in replies] == [
            (folder / r["name"]).read_bytes() for r in rows
        ]
        assert replies[0].headers["content-security-policy"].startswith("sandbox; default-src")
        assert replies[1].headers["content-type"] == "application/pdf"
        for name in (*others, "..%2Fpillan.db", "llaima_2021-W11_es.pdf"):
            assert client.get(f"reports/{name}").status_code == 404
