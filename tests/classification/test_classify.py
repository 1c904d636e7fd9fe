"""`pillan classify` and `pillan fit-classes`."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import obspy
import pytest

from pillan.model.time import SECOND_NS, format_time, parse_time
from tests.support import simulated
from tests.support.distant import arrival, band_noise, write
from tests.support.needs import shared

START_NS = parse_time("2020-01-01")
TIME_S = np.arange(2000) / 100
LOW, HIGH = (1, 4), (3, 16)


def event(band_hz, seed=0):
    noise = 5 * band_noise(seed + 99, len(TIME_S), (0.5, 30))
    return noise + arrival(TIME_S, 5, 5000, 3) * band_noise(seed, len(TIME_S), band_hz)


def cut(pillan, name, samples, channel="XX.A..HHZ", rate_hz=100):
    return write(pillan.folder / name, channel, START_NS, samples, rate_hz)


def labels_of(name):
    with shared(f"{name}/labels.csv").open() as file:
        return list(csv.DictReader(file))


def test_bakers_labels_are_matched_at_the_default_line(pillan):
    folder = shared("baker-labelled")
    rows = pillan.rows("classify", folder, "--onset", 5)
    called = {Path(row["file"]): row["class"] for row in rows}
    pairs = Counter((r["label"], called[folder / r["file"]]) for r in labels_of("baker-labelled"))
    assert len(rows) == 258
    assert pairs["lf", "LP"] >= 0.95 * 129
    assert pairs["eq", "VT"] >= 0.95 * 92
    assert "noise" not in called.values()
    assert list(pillan.folder.iterdir()) == []


def test_chillan_is_reported_as_it_comes(pillan):
    """This pins the table in docs/validation/classes.md. It is a report, and no target."""
    results = {}
    for row in labels_of("ovdas-labelled"):
        samples, name = np.load(shared("ovdas-labelled") / row["file"]), Path(row["file"]).stem
        # The traces have no marked onset, and the tremor windows no time before theirs.
        onset_s = max(int(row["first_sample"] or 0) / 100, 1)
        for number in map(int, (row["live_rows"] or "0").split()):
            counts = samples[number] * 1e6 if samples.ndim == 2 else samples
            cut(pillan, name, counts, f"XX.S{number}..HHZ")
        (found,) = pillan.rows("classify", name, "--onset", onset_s)
        results.setdefault(row["label"], []).append(found["class"])
    assert results == {
        "VT": ["VT", "VT", "VT"],
        "LP": ["LP", "VT", "LP"],
        "AV": ["VT", "VT", "VT"],
        "IC": ["VT", "VT"],
        "TR": ["LP", "VT", "LP"],
        "TC": ["LP"],
        "NO": ["LP"],
    }


def test_the_projects_line_is_used_and_the_environments_without_one(pillan):
    cut(pillan, "vt", event(HIGH))
    assert pillan.rows("classify", "vt", "--onset", 5)[0]["class"] == "VT"
    (pillan.folder / "pillan.toml").write_text('classes.lp_below = 3\nvolcanoes.a.name = "A"')
    assert pillan.rows("classify", "vt", "--onset", 5)[0]["class"] == "LP"
    (pillan.folder / "pillan.toml").unlink()
    assert pillan.set(classes__lp_below=3).rows("classify", "vt", "--onset", 5)[0]["class"] == "LP"


def test_a_file_gives_the_median_of_its_verticals(pillan):
    for seed, (channel, band_hz) in enumerate(
        [("A..HHZ", LOW), ("B..HHZ", LOW), ("C..HHZ", HIGH), ("A..HHN", HIGH), ("A..HHE", HIGH)]
    ):
        cut(pillan, "event", event(band_hz, seed), f"XX.{channel}")
    (row,) = pillan.rows("classify", "event", "--onset", 5)
    assert (row["file"], row["class"], row["stations"]) == ("event", "LP", 3)


def test_sac_without_a_channel_code_is_classed(pillan):
    trace = obspy.Trace(event(LOW), {"station": "A", "sampling_rate": 100})
    trace.write(str(pillan.folder / "bare.sac"), "SAC")
    assert pillan.rows("classify", "bare.sac", "--onset", 5)[0]["class"] == "LP"


def test_what_cannot_be_classed_says_why(pillan):
    cut(pillan, "d/flat", np.zeros(2000))
    cut(pillan, "d/horizontal", event(LOW), "XX.A..HHE")
    cut(pillan, "d/short", event(LOW)[:800])
    cut(pillan, "d/slow", event(LOW)[::5], rate_hz=20)
    cut(pillan, "d/tone", 5 * band_noise(0, 2000) + 900 * np.sin(20 * TIME_S) * (TIME_S > 5))
    assert [(r["class"], r["reason"]) for r in pillan.rows("classify", "d", "--onset", 5)] == [
        ("unknown", "no station has a clean window at 40 Hz or more"),
        ("unknown", "there is no vertical channel"),
        ("unknown", "it lasts 8 s, and the window ends at 11 s"),
        ("unknown", "no station has a clean window at 40 Hz or more"),
        ("noise", "tone"),
    ]


@pytest.mark.parametrize("onset", ["-1", "0.5", "nan", "inf", "1e30"])
def test_an_impossible_onset_is_refused(pillan, onset):
    cut(pillan, "lp", event(LOW))
    assert "1 to 86,400 seconds" in pillan.refusal("classify", "lp", f"--onset={onset}")


def test_the_line_is_fitted_to_baker(pillan):
    folder = shared("baker-labelled")
    arguments = ("fit-classes", folder, "--onset", 5, "--labels", folder / "labels.csv")
    rows = {(row["line"], row["label"]): row for row in pillan.rows(*arguments)}
    assert (rows["current", "LP"]["called_lp"], rows["current", "VT"]["called_vt"]) == (126, 90)
    assert rows["fitted", "rockfall"]["events"] == 32
    for label in ("LP", "VT"):
        row = rows["fitted", label]
        assert row["right"] >= 0.95
        assert 0.85 < row["right_low"] < row["right"] < row["right_high"]


def test_folders_label_their_files_and_a_wrong_line_is_mended(pillan):
    for seed in range(6):
        cut(pillan, f"cuts/largo periodo/{seed}", event(LOW, seed))
        cut(pillan, f"cuts/VT/{seed}", event(HIGH, seed))
    rows = pillan.set(classes__lp_below=2).rows("fit-classes", "cuts", "--onset", 5)
    assert [row["right"] for row in rows] == [1, 0, 1, 1]
    assert "give --onset" in pillan.refusal("fit-classes", "cuts")
    for text, words in [("0,LP", "fits 2 files"), ("VT/0,odd", "--label"), ("x,LP", "none of")]:
        (pillan.folder / "labels.csv").write_text(f"file,class\n{text}\n")
        arguments = ("fit-classes", "cuts", "--onset", 5, "--labels", "labels.csv")
        assert words in pillan.refusal(*arguments)


def test_the_line_is_fitted_to_stored_events_that_a_catalogue_has_classed(pillan):
    scenario = simulated.Scenario(families=40, lp_per_hour=60, vt_per_hour=60)
    volcano = simulated.SimulatedVolcano(seed=2, scenario=scenario)
    simulated.write_miniseed(volcano, simulated.SPAN, pillan.folder / "files")
    pillan("init", "--name", "Llaima")
    pillan.set(classes__lp_below=2, matching__enabled=False)("process", "files")
    assert "0 LP and 0 VT" in pillan.refusal("fit-classes")
    known = volcano.events(simulated.SPAN)
    lines = [f"{format_time(each.time_ns - SECOND_NS)},{each.event_class}" for each in known]
    (pillan.folder / "known.csv").write_text("\n".join(["time,class", *lines]))
    pillan("import", "catalogue", "known.csv")
    _, current_vt, _, fitted_vt = pillan.rows("fit-classes")
    assert current_vt["called_vt"] == 0
    assert fitted_vt["right"] >= 0.8
    assert fitted_vt["lp_below"] < -0.5
