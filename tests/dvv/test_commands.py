"""Importing, listing, plotting and exporting simulated correlation functions."""

import numpy as np
import obspy
import pytest
from matplotlib.image import imread

from pillan.simulate.noise import SimulatedCoda
from tests.support.commands import Pillan
from tests.support.noise import column, day, imported, write_table, write_trace
from tests.support.serving import served

TRUTH = [0, 0, 0, 0.3, -0.3]
[ROW] = SimulatedCoda(0).days([0])


def test_the_listing_and_the_route_give_each_pair_and_the_network(pillan, database_url):
    imported(pillan.set(database__url=database_url), TRUTH, ("A-B", "A-C", "B-C"))
    rows = pillan.rows("dvv")
    assert [row["pair"] for row in rows] == ["A-B", "A-C", "B-C", "network"] * 5
    assert column(rows[3::4]) == pytest.approx(TRUTH, abs=0.04)
    assert pillan.rows("dvv", "--pair", "c-a", "--start", day(3), "--end", day(4)) == [rows[13]]
    assert pillan.refusal("dvv", "--pair", "A-Z").endswith("use A-B, A-C, B-C and network.")
    with served(pillan) as client:
        page = client.get("/dvv", params={"limit": 11}).raise_for_status().json()
        assert (
            page["items"] + client.get("/dvv", params={"cursor": page["next"]}).json()["items"]
            == rows
        )
        for name in ("pairs", "clocks", "weather"):
            assert client.get(f"/dvv/{name}").json()["items"] == pillan.rows("dvv", name) != []
        assert client.get("/dvv", params={"pair": "\0"}).status_code == 404


@pytest.mark.parametrize("stack_days", [1, 3])
def test_days_that_come_one_by_one_give_what_they_give_together(pillan, tmp_path, stack_days):
    settings = {"dvv__reference_days": 3, "dvv__stack_days": stack_days}
    days = {
        pair: SimulatedCoda(seed).days([*TRUTH, 0.3]) for seed, pair in enumerate(["A-B", "A-C"])
    }
    together = Pillan(tmp_path / "together").set(**settings)
    for each in (pillan.set(**settings), together):
        each("init", "--name", "Simulated")
    together("import", "correlations", write_table(tmp_path / "in", days))
    header, *lines = (tmp_path / "in/days.csv").read_text().splitlines()
    provisional = []
    for index in (1, 2, 0, 3, 5, 4):
        (tmp_path / "in/one.csv").write_text("\n".join([header, *lines[index::6]]))
        pillan("import", "correlations", tmp_path / "in/one.csv")
        provisional.append("provisional" in pillan.rows("dvv")[0]["flags"])
    assert provisional == [True, True] + [False] * 4
    assert pillan.rows("dvv") == together.rows("dvv")


def test_other_settings_are_tried_at_once_and_stored_by_the_jobs(pillan):
    imported(pillan, TRUTH)
    before = pillan.rows("dvv")
    pillan.set(dvv__reference=f'["{day(3)}", "{day(3)}"]', dvv__cross__lag_s="[4, 12]")
    tried = pillan.rows("dvv")
    assert column(tried[::2]) == pytest.approx(np.array(TRUTH) - 0.3, abs=0.06)
    assert Pillan(pillan.folder).rows("dvv") == before
    pillan("jobs")
    assert (pillan.rows("dvv"), pillan("dvv").stderr) == (tried, "")
    pillan.set(dvv__cross__enabled=False)("jobs")
    assert pillan.rows("dvv") == []


@pytest.mark.parametrize(
    ("setting", "flag", "said"),
    [
        ({"dvv__reference": '["2019-01-01", "2019-01-31"]'}, "no_reference", "2019-01-31, has no"),
        ({"dvv__cross__lag_s": "[5, 40]"}, "lag_too_long", "40 s, and the functions end at 15 s"),
        ({"dvv__cross__band_hz": "[8, 12]"}, "band_not_held", "the functions hold 0–10 Hz"),
    ],
)
def test_what_cannot_be_measured_has_a_flag_a_sentence_and_no_number(pillan, setting, flag, said):
    assert said in imported(pillan.set(**setting), TRUTH).stderr
    assert said in pillan("dvv").stderr
    assert said in pillan.rows("dvv", "pairs")[0]["problem"]
    rows = pillan.rows("dvv")
    assert [(e["dvv_percent"], e["accepted"], e["flags"][0]) for e in rows] == [
        (None, False, flag)
    ] * 10
    assert "no value" in pillan.attempt("dvv", "plot", "none.png").stderr


def test_a_reference_that_never_ends_is_refused(pillan):
    pillan("init", "--name", "Simulated")
    pillan.set(dvv__reference='["2021-01-01", "9999-12-31"]')
    assert "reference should lie between 1700 and 2250" in pillan.refusal("dvv")


def test_an_export_imports_again_as_it_was(pillan, tmp_path):
    imported(pillan, TRUTH, ("XX.A-XX.B", "XX.A-XX.A"))
    assert "10 functions" in pillan("dvv", "export", "out").stdout
    assert (pillan.folder / "out/dvv.csv").read_text() == pillan("dvv", "--format", "csv").stdout
    assert obspy.read(pillan.folder / f"out/XX.A-XX.B/{day(0)}.sac")[0].stats.sac.b == -15
    assert "10 already stored" in pillan("import", "correlations", "out/functions.csv").stdout
    assert "Cannot write" in pillan.refusal("dvv", "export", "pillan.toml")


def test_plots_are_written(pillan):
    imported(pillan, TRUTH, ("A-B", "A-C"))
    pillan("dvv", "plot", "series.png")
    pillan("dvv", "plot", "matrix.png", "--matrix", "--pair", "A-B")
    for name in ("series.png", "matrix.png"):
        assert np.ptp(imread(pillan.folder / name)[..., :3], axis=2).max() > 0.3
    assert "--pair" in pillan.refusal("dvv", "plot", "matrix.png", "--matrix")
    assert ".png" in pillan.refusal("dvv", "plot", "series.txt")


def test_an_msnoise_folder_gives_its_daily_vertical_functions(pillan):
    pillan("init", "--name", "Simulated")
    stacks = pillan.folder / "STACKS"
    for kind in ("001_DAYS/ZZ", "001_DAYS/RR", "005_DAYS/ZZ"):
        for index, row in enumerate(SimulatedCoda(0).days(TRUTH if kind == "001_DAYS/ZZ" else [1])):
            write_trace(stacks / f"01/{kind}/YA_UV05_YA_UV06/{day(index)}.MSEED", row)
    write_trace(stacks / "01/REF/ZZ/YA_UV05_YA_UV06.MSEED", ROW)
    said = pillan("import", "correlations", "STACKS").stdout
    assert all(each in said for each in ("5 functions of 1 pair", "005_DAYS", "RR"))
    assert column(pillan.rows("dvv", "--pair", "YA.UV05-YA.UV06")) == pytest.approx(TRUTH, abs=0.06)
    write_trace(stacks / f"02/001_DAYS/ZZ/YA_UV05_YA_UV06/{day(0)}.SAC", ROW)
    assert "several filters" in pillan.refusal("import", "correlations", "STACKS")
    assert "1 revised" in pillan("import", "correlations", "STACKS/02").stdout


def test_a_spanish_table_of_miniseed_at_two_rates(pillan):
    pillan("init", "--name", "Simulated")
    for index, rate_hz in enumerate([20, 20, 50]):
        [row] = SimulatedCoda(0).days([0.3 * (index == 2)], 0, rate_hz)
        write_trace(pillan.folder / f"días/{index}.mseed", row, rate_hz)
    lines = "".join(f"0{index + 1}/03/2021;días\\{index}.mseed\r\n" for index in range(3))
    (pillan.folder / "t.csv").write_text(f"Correlaciones\r\nFecha;Archivo\r\n{lines}", "latin-1")
    assert "--day-first" in pillan.refusal("import", "correlations", "t.csv")
    pillan("import", "correlations", "t.csv", "--day-first", "--timezone=UTC+9", "--pair=a_b")
    rows = pillan.rows("dvv", "--pair", "A-B")
    assert (rows[2]["date"], "rate_changed" in rows[2]["flags"]) == (day(2), True)
    assert column(rows) == pytest.approx([-0.1, -0.1, 0.2], abs=0.005)


@pytest.mark.parametrize(
    ("line", "samples", "said"),
    [
        ("2021-03-02,A-B,gone.sac", ROW, "gone.sac does not exist"),
        ("2021-03-02,A-B,", ROW, "names no file"),
        ("2021-03-02,A-B,days.csv", ROW, "cannot be read as SAC or miniSEED"),
        ("2021-03-02,A-B,bad.sac", ROW[1:], "600 samples, so no middle one"),
        ("2021-03-02,A-B,bad.sac", ROW * 0, "is flat"),
        ("2021-03-02,A-B,bad.sac", ROW * np.nan, "not numbers"),
        pytest.param("2021-03-02,A-B,bad.sac", np.ones(1_000_003), "1,000,001 samples", id="long"),
        ("2021-03-01,A-B,bad.sac", ROW, "are both A-B on 2021-03-01"),
        ("2021-03-02,../up,bad.sac", ROW, "no name for a pair"),
        ("2021-03-02,network,bad.sac", ROW, "no name for a pair"),
    ],
)
def test_one_bad_row_stops_the_whole_import(pillan, line, samples, said):
    pillan("init", "--name", "Simulated")
    table = write_table(pillan.folder, {"A-B": [ROW]})
    write_trace(pillan.folder / "bad.sac", samples)
    table.write_text(f"{table.read_text()}\n{line}\n2021-03-03,A-B,A-B/0.sac\n")
    assert said in pillan.refusal("import", "correlations", table)
    assert pillan.rows("dvv", "pairs") == []


def test_dvv_follows_the_temperature_that_drives_it_and_not_the_rain(pillan):
    random = np.random.default_rng(0)
    degrees, rain = random.normal(10, 3, 120), random.exponential(3, 120)
    imported(pillan, 0.02 * (np.roll(degrees, 3) - 10))
    lines = (f"{day(index)},{degrees[index]:.1f},{rain[index]:.1f}" for index in range(120))
    (pillan.folder / "w.csv").write_text("\n".join(["date,temperature_c,precipitation_mm", *lines]))
    pillan("import", "weather", "w.csv")
    temperature, precipitation, *_ = pillan.rows("dvv", "weather")
    assert (temperature["significant"], temperature["lag_days"]) == (True, 3)
    assert (temperature["correlation"] > 0.8, precipitation["significant"]) == (True, False)
