"""`relocate --hypodd` on hypoDD's own examples, and on files with mistakes."""

import re
import shutil

import numpy as np
import pytest

from pillan.science.location.frame import LocalFrame
from tests.support.needs import shared


def places(path, columns=(0, 1, 2, 3)):
    return {int(row[0]): row[1:] for row in np.loadtxt(path, usecols=columns)}


def misses_m(rows, reference):
    assert sorted(row["id"] for row in rows if not row["rejected"]) == sorted(reference)
    own = np.array([[row["latitude"], row["longitude"], row["depth_km"]] for row in rows])
    frame = LocalFrame(*own[0, :2])
    apart = frame.to_km(*own.T) - frame.to_km(*np.array([reference[r["id"]] for r in rows]).T)
    return 1000 * np.linalg.norm(apart - apart.mean(axis=0), axis=1)


@pytest.fixture
def example(pillan):
    """A copy of example 1, and a way to change one of its files."""
    folder = pillan.folder / "in"
    folder.mkdir()
    for name in ("hypoDD.inp", "dt.cc", "dt.ct", "event.sel", "station.sel"):
        shutil.copyfile(shared("hypodd/example1") / name, folder / name)

    def change(name, old, new):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1))

    change.folder, change.command = folder, ("relocate", "--hypodd", "in/hypoDD.inp")
    return change


@pytest.mark.parametrize("name", ["hypoDD.inp", "hypoDD.inp.v1"])
def test_example_1_agrees_with_hypodd(pillan, name):
    folder = shared("hypodd/example1")
    rows = pillan.rows("relocate", "--hypodd", folder / name)
    misses = misses_m(rows, places(folder / "hypoDD.reloc"))
    assert np.median(misses) < 30
    assert all(0.002 < row["horizontal_error_km"] < 0.05 for row in rows)
    assert list(pillan.folder.iterdir()) == []


def test_example_4_gives_its_true_pattern_with_stations_at_sea_level(pillan):
    folder = shared("hypodd/example4")
    command = "relocate", "--hypodd", folder / "hypoDD.inp"
    assert "try --ignore-elevations" in pillan(*command).stderr
    rows = pillan.rows(*command, "--ignore-elevations")
    misses = misses_m(rows, places(folder / "event.sel", (9, 2, 3, 4)))
    assert misses.max() < 5


def test_the_written_files_give_the_same_result_again(pillan, example):
    rows = pillan.rows(*example.command, "--output", "out")
    out = pillan.folder / "out"
    assert np.loadtxt(out / "hypoDD.reloc").shape == (16, 24)
    assert misses_m(rows, places(out / "hypoDD.reloc")).max() < 1
    control = (example.folder / "hypoDD.inp").read_text().replace(".sel", ".dat")
    (out / "again.inp").write_text(control)
    again = pillan.rows("relocate", "--hypodd", "out/again.inp")
    assert misses_m(again, places(out / "hypoDD.reloc")).max() < 1


def test_the_input_is_never_replaced(pillan, example):
    before = {each: each.read_bytes() for each in example.folder.iterdir()}
    pillan(*example.command, "--output", "in")
    assert {each: each.read_bytes() for each in before} == before
    assert {*example.folder.iterdir()} - {*before} == {example.folder / "hypoDD.reloc"}
    assert "Cannot write" in pillan.attempt(*example.command, "--output", "in/dt.cc").stderr


def test_the_control_file_chooses_events_and_data(pillan, example):
    example("hypoDD.inp", "* ID\n", "* ID\n38542 238298 86036 52942\n48565 45165\n")
    example("hypoDD.inp", "3     3      120", "2 1 120")
    example("hypoDD.inp", "2        1     1     5", "1 2 0 5")
    rows = pillan.rows(*example.command)
    assert [(row["lags"], row["rejected"]) for row in rows] == [(0, None)] * 6
    example("hypoDD.inp", "-999     -999    -999", "-999 -999 10")
    assert all("too few" in row["rejected"] for row in pillan.rows(*example.command))


def test_a_table_stands_in_for_the_model(pillan, example):
    text = (example.folder / "hypoDD.inp").read_text()
    grid = "9\nvel3D.dat\n37.9 -122.2 0\n2 9 4 1 1 1.35 0.0005 50\n1\n"
    (example.folder / "hypoDD.inp").write_text(text[: text.index("* IMOD\n1\n")] + grid)
    assert "--velocity-model" in pillan.refusal(*example.command)
    (pillan.folder / "model.csv").write_text("top,vp\n0,3.2\n1.5,5.2\n5,5.8\n9,6.15\n15,6.6\n")
    rows = pillan.rows(*example.command, "--velocity-model", "model.csv")
    assert np.median(misses_m(rows, places(shared("hypodd/example1/hypoDD.reloc")))) < 30


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("hypoDD.inp", "\n1.42 3.24", "\n1420 3240", "a velocity in km/s is 1420"),
        ("hypoDD.inp", "\n0.00 0.25 1.50", "\n0.00 2.25 1.50", "deeper than the one before"),
        ("hypoDD.inp", "6.60  8.00 -9", "-9", "a velocity in km/s is -9|10 numbers"),
        (
            "hypoDD.inp",
            "\n1.42 3.24 4.82 5.36 5.60 5.65 5.90 6.15  6.60  8.00",
            "\n" + "2 " * 10,
            "times those in",
        ),
        ("hypoDD.inp", "\nevent.sel", "\nlost.sel", "lost.sel does not exist"),
        ("hypoDD.inp", "\ndt.cc", "\n", "their file is not named"),
        ("hypoDD.inp", "hypoDD_2\n", "", r"line \d+: "),
        ("hypoDD.inp", "\nhypoDD.loc", "", "not a hypoDD control file"),
        ("event.sel", "37.8832  -122.2415", "-122.2415 37.8832", "line 1: .* swapped"),
        ("event.sel", "238298", "38542", "line 2: the id 38542"),
        ("event.sel", "19850124", "19851324", "line 1: .* is not a time"),
        ("station.sel", "37.163799  -121.627998       0.0", "", "line 1: a station needs"),
        ("dt.ct", "3.430   3.430", "3.430", "line 2: it should hold"),
        ("dt.cc", "-0.038245201", "nan", "line 2: the time 'nan' is not a number"),
    ],
)
def test_a_mistake_is_named(pillan, example, name, old, new, cause):
    example(name, old, new)
    assert re.search(cause, pillan.refusal(*example.command))


def test_stations_on_the_wrong_side_of_the_world_are_refused(pillan, example):
    path = example.folder / "station.sel"
    path.write_text(path.read_text().replace("-12", "12"))
    assert "swapped, or is a sign missing" in pillan.refusal(*example.command)


def test_two_stations_give_reasons_and_no_points(pillan, example):
    path = example.folder / "station.sel"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(each for each in lines if each.startswith(("NCCSP", "NCCBW"))))
    example("hypoDD.inp", "0     8        -999", "0 0 -999")
    rows = pillan.rows(*example.command)
    assert {row["latitude"] for row in rows} == {None}
    assert any("3 stations" in row["rejected"] for row in rows)
