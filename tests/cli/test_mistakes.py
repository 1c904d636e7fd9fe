"""A user's mistake gives one sentence and status 2, and leaves nothing behind."""

import socket
import subprocess
import sys

import pytest

from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.simulate.tape import write_miniseed
from tests.support.simulated import START_NS, VOLCANO


@pytest.fixture
def project(pillan):
    write_miniseed(VOLCANO, Span(START_NS, START_NS + MINUTE_NS), pillan.folder / "files")
    (pillan.folder / "files/README").write_text("Simulated waveforms.\n")
    (pillan.folder / "empty").mkdir()
    (pillan.folder / "loop").symlink_to("loop")
    pillan("init", "--name", "Llaima")
    return pillan


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield unused.getsockname()[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("process files absent.mseed", "absent.mseed does not exist."),
        ("process files loop", "loop cannot be read"),
        ("process files/README", "files/README holds no waveform"),
        ("process empty", "There is no waveform file in empty."),
        ("process files --start 3/2/2019", "'3/2/2019' is not a time"),
        ("process files --start 2021-01-01 --end 2020-01-01", "is not before the end"),
        ("process files --volcano lascar", "There is no volcano 'lascar'"),
        ("process", "Missing argument"),
        ("replay absent.mseed --port 0", "absent.mseed does not exist."),
        ("replay files --port 0 --speed 0", "The speed must be above 0"),
        ("run --role detcet", "'detcet' is not a role"),
        ("run --port 70000", "--port"),
        ("events --class LF2", "'LF2' is not a class"),
        ("events --format xml", "--format"),
        ("events --config absent.toml", "There is no absent.toml"),
        ("--config absent.toml events", "There is no absent.toml"),
        ("evnts", "No such command"),
        ("init --name Again", "pillan.toml exists already"),
        ("init new --name X --summit=91,0", "is not a position"),
        ("init new --name X --seedlink a:b", "is not an address"),
        ("init new --name X --stations absent.csv", "absent.csv"),
        ("init new --name X --timezone Mars", "should name a time zone"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(project, arguments, cause):
    before = sorted(project.folder.rglob("*"))
    assert cause in project.refusal(*arguments.split())
    assert sorted(project.folder.rglob("*")) == before


def test_an_unknown_setting_suggests_the_nearest(project):
    refusal = project.set(trigger__min_station=2).refusal("process", "files")
    assert "PILLAN_TRIGGER__MIN_STATION: did you mean min_stations?" in refusal


@pytest.mark.parametrize("command", ["run", "demo", "replay files"])
def test_a_busy_port(project, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in project.refusal(*command.split(), "--port", port)
    assert not (project.folder / "data").exists()


@pytest.mark.parametrize("command", ["process files", "run --port 0", "events", "jobs", "check"])
def test_an_unreachable_database_is_named_without_its_password(project, closed_port, command):
    project.set(database__url=f"postgresql://duty:hunter2@127.0.0.1:{closed_port}/pillan")
    refusal = project.refusal(*command.split())
    assert f"127.0.0.1:{closed_port}/pillan cannot be used: Connection refused" in refusal
    assert "hunter2" not in refusal
    assert not (project.folder / "data").exists()


def test_a_file_that_is_no_database(project):
    assert "not a database" in project.set(database__url="sqlite:///files/README").refusal("events")
    assert (project.folder / "files/README").read_text() == "Simulated waveforms.\n"


def test_a_readme_among_waveforms_is_skipped_by_name(project):
    outcome = project("process", "files")
    assert "Skipped files/README" in outcome.stderr
    assert "from 8 files" in outcome.stdout


def test_files_of_other_stations_archive_nothing(project):
    (project.folder / "stations.csv").write_text("network,station,lat,lon\nUW,SEP,46.2,-122.19\n")
    project("init", "--name", "St Helens", "--stations", "stations.csv", "--force")
    assert "no channel that the settings name" in project.refusal(
        "process", "files/XX.PIC..EHZ.mseed"
    )
    assert not (project.folder / "data/archive").exists()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pillan", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "obspy", "numba", "sqlalchemy", "fastapi", "pydantic"}
