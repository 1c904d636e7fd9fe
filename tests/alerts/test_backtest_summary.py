"""`backtest --summary` and `--plot`, on simulated events, daily counts and RSAM."""

import csv
import json
from datetime import datetime, timedelta

import pytest

from tests.support.commands import Pillan

START = datetime(2020, 1, 1)  # noqa: DTZ001
NAME = "Llaima $x^{$"
CRISIS = range(100, 104)


def table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n"


def day(number, hours=0):
    return (START + timedelta(days=number, hours=hours)).isoformat()


FILES = {
    "catalogue": table(
        "time",
        [
            [day(d, 24 * k / n)]
            for d in range(130)
            for n in [300 if d in CRISIS else 2]
            for k in range(n)
        ],
    ),
    "counts": table("date,count", [(day(d)[:10], 300 if d in CRISIS else 2) for d in range(130)]),
    "amplitudes": table("time,rsam", [(day(d), 900 if d in CRISIS else 10) for d in range(130)]),
}


def project(folder, kind):
    pillan = Pillan(folder)
    pillan("init", "--name", NAME)
    (pillan.folder / "data.csv").write_text(FILES[kind])
    (pillan.folder / "unrest.csv").write_text(table("start,end", [(day(103), day(110))]))
    pillan("import", kind, "data.csv")
    return pillan


@pytest.mark.parametrize("kind", FILES)
def test_any_history_is_scored_and_drawn(tmp_path, kind):
    pillan = project(tmp_path, kind)
    unnamed = pillan("backtest", "--summary", "--format", "json")
    assert "every alert counts as false" in unnamed.stderr
    assert json.loads(unnamed.stdout)[0]["false_alerts"] == 1
    pillan("import", "unrest", "unrest.csv")
    own, *fixed = pillan.rows("backtest", "--summary", "--plot", "scores.svg")
    assert (own["alerts"], own["false_alerts"], own["unrest_alerted_before"]) == (1, 0, 1)
    [lead] = own["leads"]
    assert lead["opened"] == pillan.rows("backtest")[0]["opened"]
    assert 24 <= lead["lead_h"] < 72
    assert [each["alerts"] for each in fixed] == [1] * (kind != "amplitudes")
    drawn = (pillan.folder / "scores.svg").read_text()
    assert all(each in drawn for each in (NAME, "Known unrest", "1 of 1"))
    assert ("Amplitude over the usual" in drawn) == (kind == "amplitudes")
    assert ("Events per day" in drawn) == (kind != "amplitudes")


def test_the_table_and_csv_hold_the_scores_and_mistakes_are_named(tmp_path):
    pillan = project(tmp_path, "counts")
    pillan("import", "unrest", "unrest.csv")
    lines = [line.split() for line in pillan("backtest", "--summary").stdout.splitlines()]
    assert ["figure", "activity", "fixed"] in lines
    assert ["False", "alerts", "0", "0"] in lines
    assert lines[-2][-1] == "fixed_lead_h"
    assert lines[-1][-1] == "48.0"
    rows = csv.DictReader(pillan("backtest", "--summary", "--format", "csv").stdout.splitlines())
    assert [(row["group"], row["alerts"]) for row in rows] == [("activity", "1"), ("fixed", "1")]
    assert pillan.rows("backtest", "--summary", "--start", "2030-01-01") == []
    assert ".png, .pdf or .svg" in pillan.refusal("backtest", "--plot", "scores.txt")
    assert "Nothing is" in pillan.refusal("backtest", "--plot", "a.png", "--start", "2030-01-01")
    assert "Cannot write" in pillan.refusal("backtest", "--plot", "missing/a.svg")
