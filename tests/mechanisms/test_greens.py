import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from pillan.formats.greens import write_library
from pillan.jobs.reporter import Reporter
from pillan.mechanisms.greens import checks
from pillan.mechanisms.greens.building import build_library
from pillan.mechanisms.greens.libraries import drafting, library_folder, open_library
from pillan.mechanisms.greens.plan import plan_library
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from tests.support import wavenumber
from tests.support.commands import Pillan
from tests.support.dask_cluster import DaskCluster
from tests.support.needs import shared
from tests.support.solving import ROCK, misfits

SUMMIT, GROUND_M, BAND_HZ = (10.02, -83.76), 3000, (0.25, 0.6)
SETTINGS = f"""
[volcanoes.v]
name = "V"
summit = {list(SUMMIT)}
stations = [
    {{ id = "OV.NE", latitude = 10.034, longitude = -83.748, elevation_m = {GROUND_M} }},
    {{ id = "*.W", latitude = 10.02, longitude = -83.779 }},
    {{ id = "OV.FAR", latitude = 10.3, longitude = -83.76, elevation_m = {GROUND_M} }},
    {{ id = "OV.LOST" }},
]
[greens]
band_hz = {list(BAND_HZ)}
profile = [[0, 2.3, 1.328]]
fine_half_width_m = 80
fine_depth_m = 400
half_width_m = 200
depth_m = 600
cover_m = 250
"""


def started(folder):
    pillan = Pillan(folder)
    (pillan.folder / "pillan.toml").write_text(SETTINGS)
    return pillan


@pytest.fixture
def project(tmp_path):
    return started(tmp_path / "project")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    pillan = started(tmp_path_factory.mktemp("solved"))
    said = pillan("greens", "--threads", 1).stderr
    return pillan, said, open_library(pillan.project.volcano())


def same_functions(first, second):
    assert list(first.functions) == list(second.functions)
    return all(np.array_equal(first.functions[at], second.functions[at]) for at in first.functions)


def test_the_stored_functions_are_those_of_the_half_space(solved):
    _, _, library = solved
    latitude, longitude, depth_km = library.places[-1]
    places_m = 1000 * LocalFrame(*SUMMIT).to_km(
        [latitude, 10.034, 10.02], [longitude, -83.748, -83.779]
    )
    source_m = places_m[0] - (0, 0, GROUND_M + 1000 * depth_km)
    exact = wavenumber.seismograms(
        wavenumber.uniform(*ROCK), source_m, places_m[1:], library.sampling
    )
    found = np.array([library.functions[name][-1] for name in ("OV.NE", "*.W")])
    assert misfits(found, exact, library.sampling, BAND_HZ).max() < 0.05
    assert library.settings["greens"]["cover_m"] == 250
    assert library.rock[0].tolist() == list(ROCK)


def test_it_states_its_cost_and_what_it_left_out_before_it_starts(solved):
    _, said, _ = solved
    before = said.partition("Green's functions ")[0]
    for expected in (
        r"Resolution: 9\.0 points in the shortest S wavelength, 2,213 m at 0\.6 Hz",
        r"Memory: \d+ MB",
        r"Time: about .* for 6 runs",
        r"OV\.FAR is over 10 km from the grid's centre .* left out",
        r"OV\.LOST is without coordinates",
        r"There is no location\.dem",
    ):
        assert re.search(expected, before)
    assert "100%" in said
    assert "still moves" not in said


def test_a_library_is_neither_made_twice_nor_overwritten_unasked(solved):
    pillan, _, library = solved
    assert "is up to date" in pillan("greens").stderr
    assert "--replace" in pillan.refusal("greens", "--element", 900)
    [row] = pillan.rows("greens", "--list")
    assert (row["name"], row["sources"]) == ("spectral-element", len(library.points_m))


def test_an_interrupted_run_goes_on_over_dask_and_the_old_library_serves_meanwhile(solved, project):
    class Interrupting(Reporter):
        @contextmanager
        def task(self, title, total):
            ticks = iter(range(total * 3 // 4))

            def advance(amount):
                if amount and next(ticks, None) is None:
                    raise KeyboardInterrupt

            yield advance

    project("greens", "--method", "full-space", "--name", "main")
    volcano = project.project.volcano()
    plan, folder = plan_library(volcano, threads=1), library_folder(volcano, "main")
    with pytest.raises(KeyboardInterrupt):
        build_library(plan, folder, replace=True, reporter=Interrupting())
    assert open_library(volcano).method == "full-space"
    [damaged] = folder.parent.rglob("_.W.N.npy")
    damaged.write_bytes(damaged.read_bytes()[:500])
    with DaskCluster(workers=1) as cluster:
        address = cluster.address
        said = project("greens", "--name", "main", "--replace", "--scheduler", address).stderr
    assert "Going on from 3 finished runs" in said
    assert re.search("on 1 core .* for 3 runs", said)
    assert same_functions(open_library(volcano), solved[2])
    assert len(list(folder.parent.rglob("*.npy"))) == 2


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["--element", 2500], {}, r"3\.5 points per wavelength at 0\.6 Hz, too few .* 1,106 m"),
        (["--element", 2], {}, r"elements needs [\d,.]+ GB of memory, and .* can be spared"),
        ([], {"greens__max_memory_gb": 0.002}, "of memory, and the limit is 2 MB"),
        (["--element", "nan"], {}, "--element should be between"),
        (["--station", "NE,far"], {}, r"OV\.FAR is over 10 km"),
        (["--station", "LOST"], {}, r"OV\.LOST is without coordinates"),
        (["--station", "X"], {}, "There is no station 'X'"),
        ([], {"greens__centre": [-83.76, 10.02]}, "are over 10 km from the grid's centre"),
        ([], {"greens__cover_m": 700}, "No point of the source grid"),
        ([], {"greens__duration_s": 3000}, "samples, and the limit is 2,000"),
        ([], {"greens__profile": [[0, 1.3, 2.3]]}, "Vp at least 1.2 times Vs"),
        ([], {"greens__profile": [[9, 2, 1], [0, 2, 1]]}, "in order of depth"),
        (["--name", "../up"], {}, "cannot name a library"),
        (["--import", "."], {}, "cannot name|has no library.json"),
        (["--list", "--dry-run"], {}, "only one of"),
    ],
)
def test_what_cannot_be_done_is_refused_and_nothing_is_written(project, arguments, settings, cause):
    assert re.search(cause, project.set(**settings).refusal("greens", *arguments))
    assert not (project.folder / "data").exists()


def test_a_mesh_that_would_only_just_fit_is_refused(project, monkeypatch):
    def check(needed_bytes, limit_gb, mesh):
        monkeypatch.setattr(checks, "_free_bytes", lambda: 1.1 * needed_bytes)
        check_memory(needed_bytes, limit_gb, mesh)

    check_memory = checks.check_memory
    monkeypatch.setattr(checks, "check_memory", check)
    assert "can be spared" in project.refusal("greens", "--dry-run")


def test_a_coarse_mesh_and_functions_cut_short_are_warned_of(project):
    said = project.set(greens__duration_s=0.1)("greens", "--element", 1500, "--station", "W").stderr
    assert "5.9 points per wavelength at 0.6 Hz, so errors can pass 5 %" in said
    assert "still moves at *.W" in said


def test_the_location_model_is_taken_where_there_is_no_profile(project):
    (project.folder / "model.csv").write_text("top,vp,vs\n-4,3.0,1.7\n-2.5,4.0,2.3\n")
    project.set(location__velocity_model="model.csv")
    assert np.unique(plan_library(project.project.volcano()).library.rock[:, 0]).tolist() == [2300]
    library = plan_library(project.set(greens__profile=[]).project.volcano()).library
    assert np.array_equal(library.rock[:, 0], np.where(library.points_m[:, 2] > 2500, 3000, 4000))


def test_sources_and_stations_beyond_a_3d_model_are_named(project):
    nodes = [(a, o, z) for a in (10.019, 10.04) for o in (-83.77, -83.74) for z in (-4, 2)]
    rows = "".join(f"{a},{o},{z},{4 + z / 4}\n" for a, o, z in nodes)
    (project.folder / "model.csv").write_text("latitude,longitude,depth,vp\n" + rows)
    project.set(location__velocity_model="model.csv", greens__model="both")
    warnings = " ".join(plan_library(project.project.volcano()).warnings)
    assert re.search(r"The 3-D model does not reach \*\.W, nor \d+ sources", warnings)


def test_another_solvers_library_is_checked_and_copied(solved, project, tmp_path):
    write_library(tmp_path / "theirs", solved[2])
    assert project("greens", "--import", tmp_path / "theirs").stderr == ""
    volcano = project.project.volcano()
    assert same_functions(open_library(volcano), solved[2])
    assert "--replace" in project.refusal("greens", "--import", tmp_path / "theirs")
    np.save(tmp_path / "theirs/OV.NE.npy", solved[2].functions["OV.NE"] * np.nan)
    assert "not finite" in project.refusal("greens", "--import", tmp_path / "theirs", "--replace")
    assert same_functions(open_library(volcano), solved[2])
    project("greens", "--method", "full-space")
    with pytest.raises(InputError, match="name one of full-space and theirs"):
        open_library(volcano)
    assert open_library(project.set(greens__library="theirs").project.volcano()).name == "theirs"


def test_a_library_whose_stations_stand_elsewhere_is_warned_of(solved, project, tmp_path):
    swapped = {name: at[[1, 0, 2]] for name, at in solved[2].stations_m.items()}
    write_library(tmp_path / "theirs", replace(solved[2], stations_m=swapped))
    said = project("greens", "--import", tmp_path / "theirs" / "library.json").stderr
    assert re.search(r"theirs has OV\.NE 3\d\d m and \*\.W 2,9\d\d m from where the settings", said)


def test_two_runs_do_not_make_one_library(project):
    with drafting(library_folder(project.project.volcano(), "full-space"), "other"):
        assert "Another run" in project.refusal("greens", "--method", "full-space")


def test_the_crater_of_st_helens_is_meshed_from_its_elevation_model(pillan):
    data = shared("sthelens-2004")
    pillan("init", "--name", "St Helens")
    pillan("import", "stations", data / "stations.csv")
    pillan.set(location__dem=data / "dem.tif", greens__centre=[46.1995, -122.1897])
    plan = plan_library(pillan.project.volcano(), stations=["SEP", "YEL", "HSR"])
    heights_m = {name: at[2] for name, at in plan.library.stations_m.items()}
    assert heights_m == pytest.approx({"UW.SEP": 2116, "UW.YEL": 1750, "UW.HSR": 1720}, abs=50)
    assert 35 < plan.meshes.by_station["UW.SEP"].steepest_degrees < 60
    warnings = " ".join(plan.warnings)
    assert re.search(r"elevation model does not reach UW\.HSR, nor [\d,]+ sources", warnings)
    assert re.search(r"not accurate for \d+ sources within 187 m of UW\.SEP", warnings)
