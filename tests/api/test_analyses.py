"""Analyses, imports and figures do what their commands do, and print nothing."""

import subprocess
import sys

import pytest
from matplotlib.figure import Figure

from pillan.model.errors import InputError
from tests.support.commands import Pillan
from tests.support.frames import assert_same_rows
from tests.support.needs import shared

EVENTS = "Cuando;Tipo\n03/02/2019 10:00;XX\n04/02/2019 11:00;VT\nnever;VT\n05/02/2019 12:00;VT\n"


def test_an_import_stores_and_says_what_the_command_does(empty, tmp_path, capsys):
    (table := tmp_path / "events.csv").write_text(EVENTS)
    other = Pillan(tmp_path / "other")
    other("init", "--name", "Llaima")
    options = "--timezone UTC-3 --day-first --column time=Cuando --label XX=LP --skip-bad"
    said = other("import", "catalogue", table, *options.split()).stdout
    given = {"timezone": "UTC-3", "day_first": True, "columns": {"time": "Cuando"}}
    with pytest.raises(InputError, match="never"):
        empty.import_catalogue(table, **given)
    assert empty.events().empty
    lines = empty.import_catalogue(
        tmp_path.glob("*.csv"), labels={"XX": "LP"}, skip_bad=True, **given
    )
    assert lines == said.splitlines()
    assert list(empty.events()["class"]) == ["LP", "VT", "VT"]
    assert_same_rows(empty.events(), other.rows("events"))
    empty.import_unrest(first="2019-02", last="2019-03", type="swarm")
    other("import", "unrest", "--from", "2019-02", "--to", "2019-03", "--type", "swarm")
    assert_same_rows(empty.unrest(), other.rows("unrest"))
    assert capsys.readouterr().out == ""


def test_imported_stations_count_at_once(empty):
    empty.import_stations(shared("sthelens-2004/stations.csv"))
    assert len(empty.inventory().get_contents()["stations"]) == 8


def test_processing_archives_and_logs_its_warnings(empty, tmp_path, project, capsys, caplog):
    (files := tmp_path / "files").mkdir()
    project.waveforms("2004-09-24T00:00", "2004-09-24T00:01", station="SEP").write(
        files / "sep.mseed"
    )
    (files / "README").write_text("No waveform.")
    assert empty.process(files, workers=1)["new_s"].item() == pytest.approx(60, abs=10)
    assert empty.process([str(files)])["new_s"].item() == 0
    assert list(empty.channels()["id"]) == ["UW.SEP..EHZ"]
    assert empty.jobs()[["start", "end"]].isna().all(axis=None)
    assert "README: it is in no known waveform format" in caplog.text
    assert capsys.readouterr().out == ""


def test_a_figure_shows_in_a_notebook_and_one_without_a_result_says_so(project):
    figure = project.plot.cycles(event_class="VT")
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"call project\.invert first"):
        project.plot.inversion()
    with pytest.raises(InputError, match="kind should be 'sizes' or 'corners'"):
        project.plot.scaling("size")


def test_importing_pillan_loads_no_heavy_library():
    script = "import sys, pillan; assert 'open_project' in dir(pillan); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pillan" in loaded
    assert not {"numpy", "pandas", "obspy", "sqlalchemy", "pydantic"} & set(loaded)
