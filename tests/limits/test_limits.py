"""Input past each limit of docs/reference/limits.md, given to the real command within 1 GB."""

import json
import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from pillan.model.segment import Segment
from tests.formats.records import pack
from tests.seedlink.parts import HOST, Talk, scripted_server, v3_script
from tests.seedlink.test_v4_and_tls import packet, v4_script

CAPPED = Path(__file__).parents[1] / "support/capped.py"
MB = 10**6
CATALOGUE, WEATHER = ("import", "catalogue"), ("import", "weather")
STATIONS = ("init", "other", "--name", "Other", "--stations")
HEADER, ROW = "time,latitude,longitude,depth\n", "2019-02-03T04:05:06Z,-38.7,-71.7,2.5\n"
SHEET = "xl/worksheets/sheet1.xml"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the memory")


def start(folder, *arguments, **environment):
    # Each thread of BLAS and each arena of malloc reserves address space that it does not use.
    lean = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2", "PATH": os.environ["PATH"]}
    return subprocess.Popen(
        [sys.executable, "-P", CAPPED, *map(str, arguments)],
        cwd=folder,
        env=lean | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.fixture(scope="module")
def forker():
    with start(None) as process:
        yield process


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "project").mkdir()
    (path / "pillan.toml").write_text('volcanoes.a.name = "A"\n')
    yield path
    shutil.rmtree(path)


@pytest.fixture
def refusal(forker, folder, tmp_path, record_property):
    def run(*arguments, **environment):
        log = tmp_path / "output"
        request = [str(folder), list(map(str, arguments)), environment, str(log)]
        forker.stdin.write(json.dumps(request) + "\n")
        forker.stdin.flush()
        status, processor_s, resident_mb = json.loads(forker.stdout.readline())
        record_property("cost", f"{processor_s:.1f} s, {resident_mb} MB")
        assert (status, len(log.read_text().splitlines())) == (2, 1), log.read_text()[-2000:]
        return log.read_text()

    return run


def text(make):
    return lambda path: path.write_text(make())


def sparse(head, size):
    def write(path):
        path.write_text(head)
        os.truncate(path, size)

    return write


def quakeml(make):
    return text(lambda: f"<quakeml><event>{make()}</event></quakeml>")


def workbook(part, make, declared_bytes=None):
    def write(path):
        openpyxl.Workbook().save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()} | {part: make()}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
            if declared_bytes:
                archive.getinfo(part).file_size = declared_bytes

    return write


def many_parts(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(10_001):
            archive.writestr(str(number), "")


def many_lines(path):
    path.mkdir()
    for name in "abc":
        (path / name).write_text(HEADER + ROW * 700_000)


def record(rate_hz=100.0):
    return pack(Segment("XX.A..HHZ", 10**18, rate_hz, np.arange(50, dtype=np.int32)), 512, 3)[0]


def entities():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE q [<!ENTITY e0 "x">{levels}]><quakeml>&e12;</quakeml>'


FILES = {
    "text size": (CATALOGUE, sparse(HEADER + ROW * 999, 4000 * MB), "limit of 100 MB"),
    "line length": (STATIONS, text(lambda: "x" * 99 * MB), "limit of 100,000 characters"),
    "lines": (
        CATALOGUE,
        text(lambda: "# 2019 2 3 4 5 6.7 -38.7 -71.7 2.5 1 0 0 0 7\n" + "A 1 1 P\n" * 2 * MB),
        "limit of 2,000,000",
    ),
    "lines of an import": (CATALOGUE, many_lines, "limit of 2,000,000 lines"),
    "rows": (CATALOGUE, text(lambda: HEADER + ROW * (MB + 1)), "limit of 1,000,000"),
    "columns": (STATIONS, text(lambda: "station" + ",x" * 1000 + "\nA"), "limit of 1,000"),
    "label": (CATALOGUE, text(lambda: f"time,class\n2019-02-03,{'x' * 201}"), "limit of 200"),
    "XML size": (STATIONS, sparse("<FDSNStationXML>" + " " * MB, 4000 * MB), "limit of 300 MB"),
    "XML entities": (CATALOGUE, text(entities), "entity declarations are not accepted"),
    "XML nesting": (CATALOGUE, quakeml(lambda: "<a>" * MB), "limit of 40"),
    "XML nodes": (CATALOGUE, quakeml(lambda: "<a>xy</a>xy" * 2 * MB), "limit of 1,000,000"),
    "XML record": (CATALOGUE, quakeml(lambda: "🌋" + "x" * 60 * MB), "limit of 50 MB"),
    "XML tag": (CATALOGUE, quakeml(lambda: f'<a b="{"x" * 50 * MB}"/>'), "limit of 1 MB"),
    "XML names": (
        CATALOGUE,
        quakeml(lambda: "".join(f"<a{n}/>" for n in range(200_000))),
        "limit of 10,000",
    ),
    "zip expansion": (CATALOGUE, workbook(SHEET, lambda: b" " * 201 * MB), "limit of 200 MB"),
    "zip that lies": (CATALOGUE, workbook(SHEET, lambda: b" " * 201 * MB, 9), "limit of 200 MB"),
    "zip parts": (CATALOGUE, many_parts, "limit of 10,000"),
    "xlsx rows": (
        CATALOGUE,
        workbook(SHEET, lambda: "<w>" + "<row><c><v>1</v></c></row>" * 1_100_000),
        "limit of 1,000,000",
    ),
    "xlsx cells": (
        CATALOGUE,
        workbook(SHEET, lambda: "<w><row>" + "<c/>" * 10 * MB),
        "limit of 1,000,000",
    ),
    "xlsx texts": (
        CATALOGUE,
        workbook("xl/sharedStrings.xml", lambda: "<sst>" + "<si/>" * 10 * MB),
        "limit of 2,000,000",
    ),
    "xlsx styles": (
        CATALOGUE,
        workbook("xl/styles.xml", lambda: "<s>" + "<xf/>" * 10 * MB),
        "limit of 1,000,000",
    ),
    "xlsx nesting": (CATALOGUE, workbook(SHEET, lambda: "<a>" * MB), "limit of 40"),
    "xlsx entities": (CATALOGUE, workbook(SHEET, entities), "entity declarations"),
    "JSON nesting": (WEATHER, text(lambda: '{"a":' * MB), "limit of 20 levels"),
    "JSON values": (WEATHER, text(lambda: '{"a":[' + "[]," * 30 * MB), "limit of 5,000,000"),
    "TOML size": (("events", "--config"), sparse("", 4000 * MB), "limit of 1 MB"),
    "TOML nesting": (("events", "--config"), text(lambda: "a=" + "[" * 99_999), "limit of 20"),
    "TOML keys": (("events", "--config"), text(lambda: "a." * 99_999 + "a=1"), "limit of 20"),
    "waveform size": (("process",), sparse("SAC?", 4000 * MB), "limit of 400 MB"),
    "record length": (
        ("process",),
        lambda path: path.write_bytes(record()[:36] + b"\xff" * 4 + record()[40:]),
        "limit of 10 MiB",
    ),
    "sample rate": (
        ("classify", "--onset", 5),
        lambda path: path.write_bytes(record(1e9)),
        "limits of 0.0001 to 10,000 Hz",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(name, refusal, folder):
    command, write, words = FILES[name]
    write(folder / "input")
    assert words in refusal(*command, "input")
    assert {each.name for each in folder.iterdir()} == {"input", "pillan.toml"}


def test_json_in_the_environment_has_the_limit_too(refusal):
    assert "limit of 20" in refusal("events", PILLAN_TRIGGER__BAND_HZ="[" * 9999)


def test_a_folder_past_the_limit_is_refused(pillan, monkeypatch):
    """With a limit of 2, since half a million files take minutes to make."""
    monkeypatch.setattr("pillan.formats.sources.MAX_FILES", 2)
    pillan("init", "--name", "A")
    for name in "ab":
        (pillan.folder / name).write_text(HEADER + ROW)
    assert "limit of 2" in pillan.refusal(*CATALOGUE, ".")


FEEDS = {
    "v3 record": (v3_script(b"SL000001" + b"\1" * 70_000), "limit of 65536 bytes"),
    "v4 packet": (v4_script(END=b"SE3D" + struct.pack("<IQB", 2**32 - 1, 0, 0)), "limit 16777216"),
    "v4 sample rate": (v4_script(END=packet(b"3D", b"XX_ONE", record(1e9))), "10,000 Hz"),
}


@pytest.mark.parametrize("name", FEEDS)
def test_a_packet_past_a_limit_is_refused_and_the_service_goes_on(name, folder):
    script, words = FEEDS[name]
    with (folder / "pillan.toml").open("a") as file:
        file.write('volcanoes.a.stations = [{ id = "XX.ONE" }]')
    with (
        scripted_server(script) as (port, _),
        start(
            folder, "run", "--role", "ingest", PILLAN_SEEDLINK__SERVERS=f"{HOST}:{port}"
        ) as service,
    ):
        try:
            said = ""
            for line in service.stdout:
                said += line
                if "limit" in line:
                    break
            assert words in said
            assert service.poll() is None
        finally:
            service.kill()


def test_a_command_past_the_limit_is_refused_by_the_replay(folder):
    (folder / "file").write_bytes(record())
    with start(folder, "replay", "file", "--port", 0) as replay:
        try:
            line = next(line for line in replay.stdout if f"{HOST}:" in line)
            with Talk(int(re.search(rf"{HOST}:(\d+)", line)[1])) as talk:
                talk.socket.sendall(b"X" * 300)
                with talk.socket.makefile("rb") as answer:
                    assert b"limit of 255 bytes" in answer.read()
        finally:
            replay.kill()
